// Functions of many rows: of a group, or of a window.
import { number } from '../expression.js';
import { refuse, unsupported } from '../refusal.js';
import { ALL_BITS, toBits, unsignedValue } from './bits.js';
import { identityOf, isYear, sortOf } from './compare.js';
import { literalValue, numeric, toDouble, toText, typeName } from './convert.js';
import { Dialect } from './dialect.js';
import { itemOf, jsonValue } from './documents.js';
import { constantCount, toCount } from './entry.js';
import { divide } from './numbers.js';
import { clause } from './relation.js';
import { collationOf, unified } from './unify.js';
import {
  NULL_VALUE,
  type Value,
  WIDE_DIGITS,
  double,
  exact,
  fixedScale,
  integer,
  isExact,
  mapSql,
  quote,
  shown,
  textValue,
  toExact,
  truth,
} from './values.js';

export interface AggregateSite {
  dialect: Dialect;
  name: string;
  isDistinct: boolean;
  /** ` OVER (...)`, or nothing. */
  over: string;
  /** The aggregate's own ORDER BY. */
  sorts: { value: Value; isDescending: boolean }[];
  separator: string;
  /** Whether the server would gather the groups in a temporary table, which holds no hidden decimals. */
  roundsTerms: boolean;
}

type Entry = [least: number, most: number, translate: (args: Value[], site: AggregateSite) => Value];

/** No table has more rows than this has digits. */
const COUNT_DIGITS = 13;

export function orderBy(sorts: AggregateSite['sorts'], dialect: Dialect): string {
  const keys = sorts.map(({ value, isDescending }) => sortOf(value, isDescending, dialect));
  return clause(
    'ORDER BY',
    keys.map(({ key, direction }) => `CASE WHEN true THEN ${key} END ${direction}`),
  );
}

function apply(name: string, operand: string, { isDistinct, over }: AggregateSite): string {
  return `${name}(${isDistinct ? 'DISTINCT ' : ''}${operand})${over}`;
}

function count(args: Value[], site: AggregateSite): Value {
  const operands = args.map((arg) => (site.isDistinct ? identityOf(arg, site.dialect) : arg.sql));
  const together = `CASE WHEN ${operands.map((each) => `${each} IS NOT NULL`).join(' AND ')} THEN row(${operands.join(', ')}) END`;
  return integer(apply('count', operands.length > 1 ? together : (operands.at(0) ?? '*'), site), COUNT_DIGITS);
}

function sum([operand]: Value[], site: AggregateSite): Value {
  const x = numeric(operand);
  if (!isExact(x)) return double(apply('sum', toDouble(x), site), x.type.kind === 'double' ? x.type.scale : undefined);
  const { sql, type } = toExact(site.roundsTerms || site.isDistinct ? shown(x) : x);
  return exact(apply('sum', sql, site), type.scale, Math.max(WIDE_DIGITS, type.digits), type.held, type.spare);
}

function average([operand]: Value[], site: AggregateSite): Value {
  const x = numeric(operand);
  const total = sum([x], site);
  const rows = count([isExact(x) ? x : double(toDouble(x))], site);
  if (isExact(total)) return divide(toExact(total), toExact(rows));
  return double(`(${total.sql} / NULLIF(${rows.sql}, 0))`, fixedScale([total], 4));
}

/** The value, with its sort key and rank, that `pick` finds for each of them. */
function picked(value: Value, pick: (sql: string) => string): Value {
  return mapSql({ ...value, spelling: undefined }, pick);
}

function extreme(name: string): Entry {
  const translate = ([operand]: Value[], { dialect, over, roundsTerms }: AggregateSite): Value => {
    if (operand.type.kind === 'json' || operand.type.kind === 'bit')
      throw unsupported(`${name.toUpperCase()} of ${typeName(operand)}`);
    // Leading zeros are those of the temporary table's column.
    const losesZeros = operand.type.kind === 'exact' && !isYear(operand) && (over !== '' || !roundsTerms);
    const x = { ...shown(losesZeros ? toExact(operand) : operand), rank: undefined };
    const identity = identityOf(x, dialect);
    return picked(x, (sql) =>
      identity === x.sql ? `${name}(${sql})${over}` : `arg_${name}(${sql}, ${identity})${over}`,
    );
  };
  return [1, 1, translate];
}

/** MariaDB shows four more decimals than the operand has, and MySQL all that a double has. */
const SPREAD: Entry = [
  1,
  1,
  ([x], site) => {
    const scale = site.dialect.habits.fixesStatistics ? fixedScale([numeric(x)], 4) : undefined;
    return double(apply(site.name, toDouble(x), site), scale);
  },
];

function concatenation(args: Value[], { dialect, isDistinct, sorts, over, separator }: AggregateSite): Value {
  if (over) throw unsupported('GROUP_CONCAT over a window');
  const order = orderBy(sorts, dialect);
  const text = `(${args.map(toText).join(' || ')})`;
  if (!isDistinct) return textValue(`string_agg(${text}, ${quote(separator)}${order})`, collationOf(args));
  const identity = `row(${args.map((arg) => identityOf(arg, dialect)).join(', ')})`;
  const [texts, identities] = [text, identity].map(
    (each) => `list(${each}${order || ` ORDER BY ${identity}`}) FILTER (${text} IS NOT NULL)`,
  );
  const firsts = `list_filter(${texts}, lambda item, i: list_position(${identities}, ${identities}[i]) = i)`;
  return textValue(`array_to_string(${firsts}, ${quote(separator)})`, collationOf(args));
}

/** With no rows it is `start`. */
function ofBits(name: string, start = '0'): Entry {
  return [1, 1, ([x], site) => unsignedValue(`COALESCE(${apply(name, toBits(x), site)}, ${start})`)];
}

function jsonArray([x]: Value[], { dialect, sorts, over }: AggregateSite): Value {
  if (over) throw unsupported('JSON_ARRAYAGG over a window');
  const order = orderBy(sorts, dialect);
  return jsonValue(`('[' || string_agg(${itemOf(x)}, '${dialect.habits.hasJson ? ', ' : ','}'${order}) || ']')`);
}

const RANKING: Entry = [0, 0, (_, { name, over }) => integer(`${name}()${over}`, COUNT_DIGITS)];

/** MariaDB shows ten decimals. */
const FRACTION: Entry = [
  0,
  0,
  (_, { name, over, dialect }) => double(`${name}()${over}`, dialect.habits.fixesStatistics ? 10 : undefined),
];

const NEIGHBOUR: Entry = [
  1,
  3,
  (args, { name, over }) => {
    const [x, otherwise] = args.length > 2 ? unified([shown(args[0]), shown(args[2])]) : [shown(args[0]), NULL_VALUE];
    const distance = args.length > 1 ? toCount(args[1]) : '1';
    if (args.length > 2) return { sql: `${name}(${x.sql}, ${distance}, ${otherwise.sql})${over}`, type: x.type };
    return picked({ ...x, rank: undefined }, (sql) => `${name}(${sql}, ${distance})${over}`);
  },
];

const IN_FRAME: Entry = [
  1,
  2,
  ([x, ...place], { name, over }) =>
    picked({ ...shown(x), rank: undefined }, (sql) => `${name}(${[sql, ...place.map(toCount)].join(', ')})${over}`),
];

/** MariaDB's. A continuous one lies between two values, and is a double with ten decimals. */
function percentile(share: Value, { value, isDescending }: AggregateSite['sorts'][number], site: AggregateSite): Value {
  const { name, over } = site;
  const written = share.literal?.type === 'number' ? Number(share.literal.value) : NaN;
  if (!over || !(written >= 0 && written <= 1))
    throw unsupported(`${name} of anything but a constant from 0 to 1, over a window,`);
  if (!isExact(value) && value.type.kind !== 'double') throw unsupported(`${name} of ${typeName(value)}`);
  const sign = isDescending ? '-' : '';
  const of = (kind: string, sql: string): string => `(${sign}quantile_${kind}(${sign}(${sql}), ${written})${over})`;
  if (name !== 'PERCENTILE_DISC') return double(of('cont', toDouble(value)), 10);
  return picked(isExact(value) ? toExact(shown(value)) : value, (sql) => of('disc', sql));
}

const HALF = literalValue(number(0.5));

const PERCENTILE: Entry = [
  1,
  1,
  ([share], site) => {
    if (site.sorts.length !== 1) throw refuse(`${site.name} lacks WITHIN GROUP`, 'Check the call.');
    return percentile(share, site.sorts[0], site);
  },
];

export const AGGREGATES: Partial<Record<string, Entry>> = {
  COUNT: [0, Infinity, count],
  SUM: [1, 1, sum],
  AVG: [1, 1, average],
  MIN: extreme('min'),
  MAX: extreme('max'),
  STDDEV_POP: SPREAD,
  STDDEV_SAMP: SPREAD,
  VAR_POP: SPREAD,
  VAR_SAMP: SPREAD,
  GROUP_CONCAT: [1, Infinity, concatenation],
  JSON_ARRAYAGG: [1, 1, jsonArray],
  BIT_AND: ofBits('bit_and', ALL_BITS),
  BIT_OR: ofBits('bit_or'),
  BIT_XOR: ofBits('bit_xor'),
  ROW_NUMBER: RANKING,
  RANK: RANKING,
  DENSE_RANK: RANKING,
  PERCENT_RANK: FRACTION,
  CUME_DIST: FRACTION,
  NTILE: [1, 1, ([x], site) => integer(`ntile(${constantCount(x, site)})${site.over}`)],
  LAG: NEIGHBOUR,
  LEAD: NEIGHBOUR,
  FIRST_VALUE: IN_FRAME,
  LAST_VALUE: IN_FRAME,
  NTH_VALUE: IN_FRAME,
  MEDIAN: [1, 1, ([value], site) => percentile(HALF, { value, isDescending: false }, site)],
  PERCENTILE_CONT: PERCENTILE,
  PERCENTILE_DISC: PERCENTILE,
};

/** What the split itself asks for: a value of the group's first row, and whether a row is a total over a key. */
const OWN: Partial<Record<string, Entry>> = {
  FIRST: [1, 1, ([x]) => picked(x, (sql) => `first(${sql})`)],
  GROUPING: [1, 1, ([x], { dialect }) => truth(`grouping(${identityOf(x, dialect)}) = 1`)],
};

export function hasAggregateEntry(name: string): boolean {
  return Object.hasOwn(AGGREGATES, name);
}

/** The others refuse some readable values. */
export function isSimpleAggregate(name: string): boolean {
  return hasAggregateEntry(name) && !/^(BIT|JSON)_/.test(name);
}

export function applyAggregate(args: Value[], site: AggregateSite): Value {
  const entry = AGGREGATES[site.name] ?? (site.over ? undefined : OWN[site.name]);
  if (!entry) throw unsupported(site.name);
  const [least, most, translate] = entry;
  if (args.length < least || args.length > most)
    throw refuse(`${site.name} has the wrong number of arguments`, 'Check the call.');
  return translate(args, site);
}
