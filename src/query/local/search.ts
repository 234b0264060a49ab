// Looking for one text in another, as their collation would.
import { isUtf8 } from 'node:buffer';
import { type Collation, characterSetOf } from '../../types/collations.js';
import { BYTEWISE } from '../../types/type.js';
import { unsupported } from '../refusal.js';
import { bufferOf } from './bits.js';
import { toBytes, toText } from './convert.js';
import { Dialect } from './dialect.js';
import type { Entries, Site } from './entry.js';
import { scalar } from './scalars.js';
import { coerced, collationOf } from './unify.js';
import { type Value, integer, quote, truth } from './values.js';

const ANY_ONE = Symbol('_');
const ANY_RUN = Symbol('%');

/** LIKE goes a character at a time, so ß is not like ss. */
function isLike(text: string[], pattern: (string | symbol)[]): boolean {
  let at = 0;
  let step = 0;
  let retry: { at: number; step: number } | undefined;
  while (at < text.length) {
    if (pattern[step] === ANY_RUN) {
      step++;
      retry = { at, step };
    } else if (pattern[step] === ANY_ONE || pattern[step] === text[at]) {
      at++;
      step++;
    } else if (retry) {
      retry.at++;
      ({ at, step } = retry);
    } else return false;
  }
  return pattern.slice(step).every((rest) => rest === ANY_RUN);
}

function matches(text: string, pattern: string, escape: string, weigh: (character: string) => string): boolean {
  const steps = pattern.match(new RegExp(`\\u{${escape.charCodeAt(0).toString(16)}}.|.`, 'gsu')) ?? [];
  const wildcards: Partial<Record<string, symbol>> = { _: ANY_ONE, '%': ANY_RUN };
  return isLike(
    [...text].map(weigh),
    steps.map((step) => wildcards[step] ?? weigh([...step].at(-1) as string)),
  );
}

const likeText = scalar('like', ([text, pattern, escape, name], { collations }) =>
  matches(text, pattern, escape, (character) => (collations.get(name) as Collation).weigh(character)),
);

const likeBytes = scalar('like_bytes', ([bytes, pattern, escape]) =>
  matches(bufferOf(bytes).toString('latin1'), bufferOf(pattern).toString('latin1'), escape, String),
);

function like([text, pattern, ...rest]: Value[], { dialect }: Site): Value {
  const escape = rest.length > 0 ? rest[0].literal?.value : '\\';
  if (escape === undefined || !/^[^\w%]$/.test(escape))
    throw unsupported('ESCAPE with anything but a punctuation mark');
  const operands = coerced([text, pattern]);
  if (operands.some(({ type }) => type.kind === 'bytes'))
    return truth(`${likeBytes(...operands.map(toBytes), quote(escape))} = 'true'`);
  const collation = collationOf(operands);
  if (collation === BYTEWISE) return truth(`${toText(text)} LIKE ${toText(pattern)} ESCAPE ${quote(escape)}`);
  return truth(`${likeText(...operands.map(toText), quote(escape), dialect.collation(collation))} = 'true'`);
}

/** The server tries each stretch of as many bytes as the needle has. So it finds ss in ß, and no a in á. */
const placeIn = scalar('locate', ([needle, haystack, name], { collations }) => {
  const collation = collations.get(name) as Collation;
  const encoding = characterSetOf(name) === 'latin1' ? 'utf16le' : 'utf8';
  const bytes = Buffer.from(haystack, encoding);
  const length = Buffer.byteLength(needle, encoding);
  const sought = collation.weigh(needle);
  let at = 0;
  for (const [place, character] of [...haystack].entries()) {
    const stretch = bytes.subarray(at, at + length);
    if (stretch.length < length) break;
    if ((encoding !== 'utf8' || isUtf8(stretch)) && collation.weigh(stretch.toString(encoding)) === sought)
      return place + 1;
    at += Buffer.byteLength(character, encoding);
  }
  return Number(needle === '');
});

/** The place of the needle in the haystack, counting from 1. */
function locate([needle, haystack]: Value[], { dialect }: Site): Value {
  const collation = collationOf([needle, haystack]);
  if (collation === BYTEWISE) return integer(`instr(${toText(haystack)}, ${toText(needle)})`);
  return integer(placeIn(toText(needle), toText(haystack), dialect.collation(collation)));
}

const placeInList = scalar('find_in_set', ([sought, list, name], { collations }) => {
  const weigh = (text: string): string => collations.get(name)?.weigh(text) ?? text;
  return list === '' ? 0 : list.split(',').map(weigh).indexOf(weigh(sought)) + 1;
});

function findInSet(args: Value[], { dialect }: Site): Value {
  // The server then gives the member's place in the type, and not in the value.
  if (args[1].type.kind === 'text' && args[1].type.list?.isSet && args[0].literal) return placeInSet(args, dialect);
  const collation = collationOf(args);
  return integer(placeInList(...args.map(toText), collation === BYTEWISE ? "''" : dialect.collation(collation)));
}

function placeInSet([sought, set]: Value[], dialect: Dialect): Value {
  const members = set.type.kind === 'text' ? set.type.list?.members : undefined;
  if (!members) throw unsupported('FIND_IN_SET in such a SET');
  const collation = dialect.collation(collationOf([set]));
  const isHeld = `${placeInList(sought.sql, set.sql, collation)} <> '0'`;
  return integer(
    `CAST(${isHeld} AS BIGINT) * CAST(${placeInList(sought.sql, quote(members.join()), collation)} AS BIGINT)`,
  );
}

export const SEARCH: Entries = {
  LIKE: [2, 3, like],
  LOCATE: [2, 2, locate],
  INSTR: [2, 2, (args, site) => locate(args.toReversed(), site)],
  FIND_IN_SET: [2, 2, findInSet],
};
