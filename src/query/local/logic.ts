// Comparisons, three-valued logic, and choices.
import { unsupported } from '../refusal.js';
import { comparable, compared, identityOf } from './compare.js';
import { type Entries, type Entry, type Site, toCount } from './entry.js';
import { connected } from './optimiser.js';
import {
  BYTEWISE,
  type Value,
  collationOf,
  isMoment,
  quote,
  toMoment,
  toText,
  toTruth,
  truth,
  unified,
} from './values.js';

function exclusiveOr(args: Value[], { dialect }: Site): Value {
  const isRounded = ({ type }: Value): boolean => dialect.habits.roundsXor && ['exact', 'double'].includes(type.kind);
  const truths = args.map((arg) => (isRounded(arg) ? `(${toCount(arg)} <> 0)` : toTruth(arg)));
  return truth(truths.reduce((a, b) => `(${a} <> ${b})`));
}

const COMPARISON: Entry = [2, 2, ([a, b], { name, dialect }) => truth(compared(name, a, b, dialect))];
const CONNECTIVE: Entry = [2, Infinity, (args, { name }) => truth(connected(name, args.map(toTruth)))];

/** The result of the first test that holds, or else the last result. A sort key goes along if every result has one. */
function choice(tests: string[], results: Value[]): Value {
  const values = unified(results);
  const chosen = (options: string[]): string =>
    `(CASE ${tests.map((test, i) => `WHEN ${test} THEN ${options[i]}`).join(' ')} ELSE ${options[tests.length]} END)`;
  const keys = values.flatMap(({ key }) => key ?? []);
  return {
    sql: chosen(values.map(({ sql }) => sql)),
    type: values[0].type,
    key: keys.length === values.length ? chosen(keys) : undefined,
  };
}

/** `args` are each test and its result, and then the result of ELSE. */
function cases(args: Value[], test: (value: Value) => string): Value {
  const isTest = (i: number): boolean => i % 2 === 0 && i < args.length - 1;
  return choice(
    args.filter((_, i) => isTest(i)).map(test),
    args.filter((_, i) => !isTest(i)),
  );
}

function coalesce(args: Value[]): Value {
  return choice(
    args.map(({ sql }) => `${sql} IS NOT NULL`),
    [...args, args[args.length - 1]],
  );
}

/** Each item is compared in the type that suits it and the operand. */
function isEqual(operand: Value, item: Value, { dialect }: Site): string {
  return `(${comparable([operand, item], dialect).join(' = ')})`;
}

/** Items of one kind are compared with the operand in the type that suits the two. */
function isIn([operand, ...list]: Value[], { dialect }: Site): Value {
  const kinds = [...new Set(list.map(({ type }) => type.kind))];
  const tests = kinds.map((kind) => {
    const [sought, ...items] = comparable([operand, ...list.filter(({ type }) => type.kind === kind)], dialect);
    return `${sought} IN (${items.join(', ')})`;
  });
  return truth(tests.join(' OR '));
}

function between(args: Value[], { dialect }: Site): Value {
  const [x, low, high] = comparable(args, dialect);
  return truth(`${x} >= ${low} AND ${x} <= ${high}`);
}

function like(args: Value[], { dialect }: Site): Value {
  const escape = args.length > 2 ? args[2].literal?.value : '\\';
  if (escape === undefined || !/^[^\w%]$/.test(escape))
    throw unsupported('ESCAPE with anything but a punctuation mark');
  const collation = collationOf(args.slice(0, 2));
  const folded = (value: Value): string =>
    collation === BYTEWISE ? toText(value) : dialect.weigh('fold_text', toText(value), collation);
  return truth(`${folded(args[0])} LIKE ${folded(args[1])} ESCAPE ${quote(escape)}`);
}

/** NULL if any argument is. */
function extreme(operator: string): Entry {
  const translate = (args: Value[], { dialect, name }: Site): Value => {
    const kinds = new Set(args.map(({ type }) => type.kind).filter((kind) => kind !== 'null'));
    if (kinds.has('text') && kinds.size > 1 && !args.some(isMoment)) throw unsupported(`${name} of text and numbers`);
    const values = unified(args.some(isMoment) ? args.map(toMoment) : args);
    const keys = values.map((value) => (value.type.kind === 'exact' ? value.sql : identityOf(value, dialect)));
    const tests = keys.map((key) => keys.map((other) => `${key} ${operator} ${other}`).join(' AND '));
    return choice(tests, [...values, { sql: 'NULL', type: { kind: 'null' } }]);
  };
  return [2, 16, translate];
}

function nullIf([a, b]: Value[], { dialect }: Site): Value {
  const unless = (sql: string): string => `(CASE WHEN ${compared('=', a, b, dialect)} THEN NULL ELSE ${sql} END)`;
  return { sql: unless(a.sql), type: a.type, key: a.key && unless(a.key) };
}

export const LOGIC: Entries = {
  '=': COMPARISON,
  '<>': COMPARISON,
  '<': COMPARISON,
  '<=': COMPARISON,
  '>': COMPARISON,
  '>=': COMPARISON,
  '<=>': COMPARISON,
  AND: CONNECTIVE,
  OR: CONNECTIVE,
  XOR: [2, Infinity, exclusiveOr],
  NOT: [1, 1, ([x]) => truth(`NOT ${toTruth(x)}`)],
  'IS NULL': [1, 1, ([x]) => truth(`${x.sql} IS NULL`)],
  'IS TRUE': [1, 1, ([x]) => truth(`COALESCE(${toTruth(x)}, false)`)],
  'IS FALSE': [1, 1, ([x]) => truth(`COALESCE(NOT ${toTruth(x)}, false)`)],
  IN: [2, Infinity, isIn],
  BETWEEN: [3, 3, between],
  LIKE: [2, 3, like],
  CASE: [3, Infinity, (args) => cases(args, toTruth)],
  'CASE OF': [4, Infinity, ([operand, ...rest], site) => cases(rest, (value) => isEqual(operand, value, site))],
  IF: [3, 3, (args) => cases(args, toTruth)],
  COALESCE: [1, Infinity, coalesce],
  IFNULL: [2, 2, coalesce],
  NULLIF: [2, 2, nullIf],
  GREATEST: extreme('>='),
  LEAST: extreme('<='),
};
