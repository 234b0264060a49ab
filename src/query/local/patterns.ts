// Regular expressions, as far as MySQL's library, MariaDB's and JavaScript's read them alike.
import type { Habits } from '../../mysql/server.js';
import { unsupported } from '../refusal.js';
import { bufferOf } from './bits.js';
import { toBytes, toText } from './convert.js';
import type { Entries, Entry, Site } from './entry.js';
import { type Context, scalar } from './scalars.js';
import { coerced, collationOf, textOf } from './unify.js';
import { type Value, integer, quote, truth } from './values.js';

const WORD = String.raw`\p{L}\p{Nd}_`;

/** What stands for each class inside brackets. */
const CLASSES: Partial<Record<string, string>> = {
  '\\d': String.raw`\p{Nd}`,
  '\\s': String.raw`\p{White_Space}`,
  '\\w': WORD,
  '[:digit:]': String.raw`\p{Nd}`,
  '[:space:]': String.raw`\p{White_Space}`,
  '[:alpha:]': String.raw`\p{L}`,
  '[:alnum:]': String.raw`\p{L}\p{Nd}`,
};

const BOUNDARY = `(?:(?<=[${WORD}])(?![${WORD}])|(?<![${WORD}])(?=[${WORD}]))`;
const PIECE = /\[\^?(?:\[:\w+:\]|\\.|[^\]\\[])+\]|\\.|\(\?.?|./gsu;

function odd(): Error {
  return unsupported('a regular expression with such syntax');
}

function escaped(piece: string): string {
  if (/^\\[tnr]$/.test(piece)) return piece;
  if (/^\\[^\p{L}\d]$/u.test(piece)) return `\\u{${piece.codePointAt(1)?.toString(16)}}`;
  throw odd();
}

function translated(piece: string, lineEnds: string): string {
  if (piece === '.') return `[^${lineEnds}]`;
  if (piece === '$') return `(?=[${lineEnds}]?$)`;
  if (piece === '\\b') return BOUNDARY;
  if (piece === '[' || /&&|--/.test(piece) || (piece.startsWith('(?') && !/^\(\?[:=!]$/.test(piece))) throw odd();
  if (piece.startsWith('[')) return piece.replace(/(?!^)\[:\w+:\]|\\./gsu, (inner) => CLASSES[inner] ?? escaped(inner));
  if (!piece.startsWith('\\')) return piece;
  const members = CLASSES[piece.toLowerCase()];
  return members ? `[${/[A-Z]/.test(piece) ? '^' : ''}${members}]` : escaped(piece);
}

let last: { identity: string; compiled: RegExp } | undefined;

function compile(pattern: string, flags: string, { usesIcu }: Habits): RegExp {
  const identity = JSON.stringify([pattern, flags, usesIcu]);
  if (last?.identity === identity) return last.compiled;
  const lineEnds = usesIcu ? String.raw`\n-\r\x85\u2028\u2029` : String.raw`\n`;
  const source = pattern.replace(PIECE, (piece) => translated(piece, lineEnds));
  if (source === '') throw odd();
  try {
    last = { identity, compiled: new RegExp(source, `gu${flags}`) };
  } catch {
    throw odd();
  }
  return last.compiled;
}

/** A library may find ss in ß when it ignores case, and may count a mark as a letter. */
function matcher([text, pattern, flags]: string[], { habits }: Context): RegExp {
  const expands = (one: string, other: string): boolean =>
    [...one].some(
      (letter) =>
        letter.toUpperCase().length > letter.length &&
        other.toUpperCase().includes(letter.toUpperCase()) &&
        !other.includes(letter),
    );
  const isAscii = !/[^\0-\x7f]/.test(text + pattern);
  const hasMarks = !isAscii && /\\[wb]|:al/i.test(pattern) && /[\p{M}\p{No}\p{Nl}]/u.test(text);
  if (hasMarks || (!isAscii && flags === 'i' && (expands(text, pattern) || expands(pattern, text))))
    throw unsupported('a regular expression over such characters');
  return compile(pattern, flags, habits);
}

const isMatched = scalar('regexp', (args, context) => args[0].search(matcher(args, context)) >= 0);

const matchedText = scalar('regexp_substr', (args, context) => {
  const found = args[0].match(matcher(args, context))?.[0];
  return found ?? (context.habits.usesIcu ? undefined : '');
});

const matchedPlace = scalar('regexp_instr', (args, context) => {
  const at = args[0].search(matcher(args, context));
  return at < 0 ? 0 : [...args[0].slice(0, at)].length + 1;
});

const replaced = scalar('regexp_replace', (args, context) => {
  const [text, , , replacement] = args;
  const mark = context.habits.usesIcu ? /\$(\d)|\\(.)/gs : /\\(\d)|\\(.)/gs;
  return text.replace(matcher(args, context), (...found: (string | undefined)[]) => {
    if (found[0] === '') throw unsupported('replacing a regular expression that matches nothing');
    const groups = found.slice(0, -2);
    return replacement.replace(mark, (_, group?: string, plain?: string) => {
      if (group !== undefined && Number(group) >= groups.length) throw odd();
      return plain ?? groups[Number(group)] ?? '';
    });
  });
});

/** The text, the pattern, and the flags that follow from their collation or from a match type. */
function operandsOf([text, pattern]: Value[], { dialect }: Site, matchType?: Value): string[] {
  const operands = coerced([text, pattern]);
  const named = matchType?.literal?.value;
  if (matchType && named !== 'c' && named !== 'i') throw unsupported("a match type other than 'c' or 'i'");
  const ignoresCase = named ? named === 'i' : dialect.nameOf(collationOf(operands)).endsWith('_ci');
  if (!operands.some(({ type }) => type.kind === 'bytes'))
    return [...operands.map(toText), quote(ignoresCase ? 'i' : '')];
  return [...operands.map((operand) => asciiOf(toBytes(operand))), "''"];
}

const asciiOf = scalar('ascii', ([bytes]) => {
  const text = bufferOf(bytes).toString('latin1');
  if (/[^\0-\x7f]/.test(text)) throw unsupported('a regular expression over bytes that are not ASCII');
  return text;
});

function matches(args: Value[], site: Site): Value {
  return truth(`${isMatched(...operandsOf(args, site, args.at(2)))} = 'true'`);
}

function givingText(spell: (operands: string[], args: Value[]) => string): Entry[2] {
  return (args, site) => {
    if (args.some(({ type }) => type.kind === 'bytes')) throw unsupported(`${site.name} of bytes`);
    return textOf(spell(operandsOf(args, site), args), args.slice(0, 2));
  };
}

export const PATTERNS: Entries = {
  REGEXP: [2, 2, matches],
  REGEXP_LIKE: [2, 3, matches],
  REGEXP_INSTR: [2, 2, (args, site) => integer(matchedPlace(...operandsOf(args, site)))],
  REGEXP_SUBSTR: [2, 2, givingText((operands) => matchedText(...operands))],
  REGEXP_REPLACE: [3, 3, givingText((operands, args) => replaced(...operands, toText(args[2])))],
};
