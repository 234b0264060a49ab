// Reads a SET. Its values are worked out here, since one may be a constant for a protected column.
import { ASSIGNMENT } from '../query/parse/primaries.js';
import type { Tokens } from '../query/parse/tokens.js';
import type { Parameter } from '../wire/parameters.js';
import { notOffered, readOnly } from './failures.js';
import type { Settings } from './settings.js';
import { NO_VALUE, valueOfVariable } from './stand-ins.js';
import { ISOLATIONS, usualVariable } from './variables.js';

const BEYOND_SESSION = ['GLOBAL', 'PERSIST', 'PERSIST_ONLY', 'PASSWORD'];

/** Drivers add to sql_mode with these. */
const FUNCTIONS: Partial<Record<string, (texts: string[]) => string>> = {
  CONCAT: (texts) => texts.join(''),
  REPLACE: ([text, part = '', other = '']) => (part === '' ? text : text.split(part).join(other)),
};

/** No driver nests them deeper, or makes a longer text with them. */
const DEEPEST = 16;
const LONGEST_OPERAND = 1024;

function notAConstant(): Error {
  return notOffered('a SET of anything but constants');
}

function call(tokens: Tokens, settings: Settings, depth: number): Parameter {
  const work = FUNCTIONS[tokens.next().value];
  if (!work || depth > DEEPEST) throw notAConstant();
  const args = tokens.bracketed(() => tokens.list(() => constant(tokens, settings, depth + 1)));
  if (args.some(({ type }) => type === 'null')) return NO_VALUE;
  const texts = args.map(({ text }) => text);
  if (args.some(({ type }) => type === 'bytes') || texts.join('').length > LONGEST_OPERAND) throw notAConstant();
  return { type: 'text', text: work(texts) };
}

function constant(tokens: Tokens, settings: Settings, depth = 0): Parameter {
  if (tokens.peek().kind === 'word' && tokens.peek(1).value === '(') return call(tokens, settings, depth);
  if (tokens.take('NULL')) return NO_VALUE;
  const truth = tokens.takeOne(['FALSE', 'TRUE']);
  if (truth) return { type: 'number', text: truth === 'TRUE' ? '1' : '0' };
  const sign = tokens.takeOne(['-', '+']) ?? '';
  const type = tokens.peek(1).kind === 'string' ? tokens.takeOne(['DATE', 'TIME', 'TIMESTAMP']) : undefined;
  const { kind, value } = tokens.next();
  if (kind === 'number') return { type: 'number', text: sign + value };
  if (sign) throw notAConstant();
  if (kind === 'string' && type && /^[-\d :.T]+$/.test(value)) return { type: type as Parameter['type'], text: value };
  if (kind === 'string' && !type) return { type: 'text', text: value };
  if (kind === 'bytes' && /^x'/i.test(value)) return { type: 'bytes', text: value.slice(2, -1) };
  const variable = kind === 'variable' ? valueOfVariable(value, settings) : undefined;
  if (!variable) throw notAConstant();
  return variable;
}

/** A bare word is a text here. Undefined stands for DEFAULT. */
function setting(tokens: Tokens, settings: Settings): string | null | undefined {
  if (tokens.take('DEFAULT')) return undefined;
  const isBare = ['word', 'name'].includes(tokens.peek().kind) && !tokens.sees('NULL') && tokens.peek(1).value !== '(';
  if (isBare) return tokens.next().value;
  const { type, text } = constant(tokens, settings);
  return type === 'null' ? null : text;
}

function assign(tokens: Tokens, settings: Settings): void {
  if (tokens.take('NAMES') || tokens.take('CHARSET') || tokens.take('CHARACTER', 'SET')) {
    const charset = setting(tokens, settings) ?? 'utf8mb4';
    return settings.setNames(charset, (tokens.take('COLLATE') && setting(tokens, settings)) || undefined);
  }
  if (tokens.takeOne(BEYOND_SESSION)) throw readOnly();
  tokens.takeOne(['SESSION', 'LOCAL']);
  const target = tokens.peek().kind === 'variable' ? tokens.next().value : `@@${tokens.name()}`;
  if (!tokens.take(ASSIGNMENT)) tokens.expect('=');
  if (!target.startsWith('@@')) return settings.setOwn(target.slice(1), constant(tokens, settings));
  if (/^@@(global|persist)/i.test(target)) throw readOnly();
  settings.set(usualVariable(target), setting(tokens, settings));
}

/** ISOLATION LEVEL and READ ONLY, in any order. Gives the level, if there is one. */
export function characteristics(tokens: Tokens): string | undefined {
  const levels = tokens.list(() => {
    if (tokens.take('READ', 'ONLY') || tokens.take('READ', 'WRITE')) return undefined;
    tokens.expect('ISOLATION', 'LEVEL');
    const level = ISOLATIONS.find((each) => tokens.take(...each.split('-')));
    if (!level) throw tokens.unexpected();
    return level;
  });
  return levels.find((level) => level !== undefined);
}

/** The settings as they are to be. It reads from after the word SET. */
export function afterSet(tokens: Tokens, before: Settings): Settings {
  const settings = before.copy();
  if (tokens.take('SESSION', 'TRANSACTION')) {
    const level = characteristics(tokens);
    if (level) settings.set('transaction_isolation', level);
  } else {
    tokens.list(() => assign(tokens, settings));
  }
  if (tokens.peek().kind !== 'end') throw notAConstant();
  return settings;
}
