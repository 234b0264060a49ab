// Comparisons, three-valued logic, and choices.
import { unsupported } from '../refusal.js';
import { comparable, compared, identityOf, isYear } from './compare.js';
import { numeric, scaleOfSeconds, toMoment, toText, toTruth, typeName } from './convert.js';
import { type Entries, type Entry, type Site, toCount } from './entry.js';
import { connected } from './optimiser.js';
import { textOf, unified } from './unify.js';
import { type Value, fixedScale, integer, isExact, isMoment, toExact, truth } from './values.js';

function exclusiveOr(args: Value[], { dialect }: Site): Value {
  const isRounded = ({ type }: Value): boolean => dialect.habits.roundsXor && ['exact', 'double'].includes(type.kind);
  const truths = args.map((arg) => (isRounded(arg) ? `(${toCount(arg)} <> 0)` : toTruth(arg)));
  return truth(truths.reduce((a, b) => `(${a} <> ${b})`));
}

const COMPARISON: Entry = [2, 2, ([a, b], { name, dialect }) => truth(compared(name, a, b, dialect))];
const CONNECTIVE: Entry = [2, Infinity, (args, { name }) => truth(connected(name, args.map(toTruth)))];

function firstOf(tests: string[], options: string[]): string {
  return `(CASE ${tests.map((test, i) => `WHEN ${test} THEN ${options[i]}`).join(' ')} ELSE ${options[tests.length]} END)`;
}

/** The result of the first test that holds, or else the last result. A sort key goes along if every result has one. */
function choice(tests: string[], results: Value[]): Value {
  const values = unified(results);
  const options = values.map(({ sql }) => sql);
  const keys = values.flatMap(({ key }) => key ?? []);
  const key = keys.length === values.length ? firstOf(tests, keys) : undefined;
  return { sql: firstOf(tests, options), type: values[0].type, key };
}

/** `args` are each test and its result, and then the result of ELSE. */
function cases(args: Value[], { dialect }: Site, test: (value: Value) => string = toTruth): Value {
  const isTest = (i: number): boolean => i % 2 === 0 && i < args.length - 1;
  const tests = args.filter((_, i) => isTest(i)).map(test);
  const results = args.filter((_, i) => !isTest(i));
  const value = choice(tests, results);
  const looksOther = (result: Value): boolean =>
    result.type.kind !== 'null' && (result.spelling !== undefined || fixedScale([result]) !== fixedScale([value]));
  if (!dialect.habits.showsBranches || value.type.kind !== 'exact' || !results.some(looksOther)) return value;
  return { ...value, spelling: firstOf(tests, results.map(toText)) };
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

function isSpeltOtherwise(time: Value, other: Value): boolean {
  return (time.type.kind === 'time' && time.type.isComputed === true) || scaleOfSeconds(time) !== scaleOfSeconds(other);
}

/** Items of one kind are compared with the operand in the type that suits the two. */
function isIn([operand, ...list]: Value[], { dialect }: Site): Value {
  const kinds = [...new Set(list.map(({ type }) => type.kind))];
  // MySQL then compares their spellings, or not, as its optimiser sees fit.
  const isMixed =
    operand.type.kind === 'time' && list.some((item) => item.type.kind === 'time' && isSpeltOtherwise(operand, item));
  const hasNull =
    kinds.includes('null') && (operand.type.kind === 'time' || (isMoment(operand) && kinds.includes('exact')));
  if (dialect.habits.comparesTimesAsText && list.length > 1 && (isMixed || hasNull))
    throw unsupported(`such a list after ${typeName(operand)} IN`);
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

/** NULL if any argument is. */
function extreme(operator: string): Entry {
  const translate = (args: Value[], { dialect, name }: Site): Value => {
    const kinds = new Set(args.map(({ type }) => type.kind).filter((kind) => kind !== 'null'));
    const isNumber = (kind: string): boolean => ['exact', 'double', 'truth'].includes(kind);
    const isDate = (kind: string): boolean => ['date', 'datetime', 'text'].includes(kind);
    const areAlike = kinds.size < 2 || [...kinds].every(isNumber) || [...kinds].every(isDate);
    if (!areAlike || kinds.has('json'))
      throw unsupported(`${name} of ${[...new Set(args.map(typeName))].join(' and ')}`);
    const values = unified(args.some(isMoment) ? args.map((arg) => toMoment(arg, true)) : args);
    const keys = values.map((value) => (value.type.kind === 'exact' ? value.sql : identityOf(value, dialect)));
    const tests = keys.map((key) => keys.map((other) => `${key} ${operator} ${other}`).join(' AND '));
    return choice(tests, [...values, { sql: 'NULL', type: { kind: 'null' } }]);
  };
  return [2, 16, translate];
}

function nullIf([a, b]: Value[], { dialect }: Site): Value {
  if (a.type.kind === 'bit' || isYear(a)) throw unsupported('NULLIF of BIT or YEAR');
  const unless = (sql: string): string => `(CASE WHEN ${compared('=', a, b, dialect)} THEN NULL ELSE ${sql} END)`;
  const { type } = a.type.kind === 'exact' ? toExact(a) : a;
  return { sql: unless(a.sql), type, key: a.key && unless(a.key) };
}

/** The place of the first test that holds, or else 0. */
function placeOfFirst(tests: string[]): Value {
  return integer(`CASE ${tests.map((test, i) => `WHEN ${test} THEN ${i + 1}`).join(' ')} ELSE 0 END`);
}

/** All are compared in one type. */
function field(args: Value[], { dialect }: Site): Value {
  const areTexts = args.every(({ type }) => type.kind === 'text' || type.kind === 'null');
  if (!areTexts && !args.every(isExact)) throw unsupported('FIELD of anything but texts or exact numbers');
  const [sought, ...items] = comparable(args, dialect);
  return placeOfFirst(items.map((item) => `${sought} = ${item}`));
}

function element([place, ...items]: Value[]): Value {
  return textOf(
    `CASE ${toCount(place)} ${items.map((item, i) => `WHEN ${i + 1} THEN ${toText(item)}`).join(' ')} END`,
    items,
  );
}

/** How many of the bounds, which rise, it has reached. */
function interval(args: Value[], { dialect }: Site): Value {
  const [x, ...bounds] = comparable(args.map(numeric), dialect);
  const first = placeOfFirst([`${x} IS NULL`, ...bounds.map((bound) => `${bound} > ${x}`), 'true']);
  return integer(`${first.sql} - 2`);
}

function order(args: Value[], { dialect }: Site): Value {
  if (!args.every(({ type }) => type.kind === 'text')) throw unsupported('STRCMP of anything but texts');
  const [a, b] = comparable(args, dialect);
  return integer(`CAST(${a} > ${b} AS INTEGER) - CAST(${a} < ${b} AS INTEGER)`, 1);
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
  CASE: [3, Infinity, cases],
  'CASE OF': [4, Infinity, ([operand, ...rest], site) => cases(rest, site, (value) => isEqual(operand, value, site))],
  IF: [3, 3, cases],
  COALESCE: [1, Infinity, coalesce],
  IFNULL: [2, 2, coalesce],
  NULLIF: [2, 2, nullIf],
  FIELD: [2, Infinity, field],
  ELT: [2, Infinity, element],
  INTERVAL: [2, Infinity, interval],
  STRCMP: [2, 2, order],
  GREATEST: extreme('>='),
  LEAST: extreme('<='),
};
