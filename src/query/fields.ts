// How a server that held the plaintext would describe the columns of an answer.
import { declared, declaredAs } from '../mysql/catalog/declared.js';
import { BINARY_CHARSET, FLAGS, type FieldInfo, TYPES, isIntegerField } from '../mysql/connect/protocol.js';
import type { Habits } from '../mysql/server.js';
import type { ColumnRecipe } from '../read/batch.js';
import { INTEGERS } from '../types/integers.js';
import type { Value } from './local/values.js';
import { branchesOf } from './server/linear.js';
import { type Expr, type Query, handedOnBy, itemsAt } from './tree.js';

/** What the bound query shows of one column of its answer. */
export interface Item {
  name: string;
  /** If its values are those of a table's column. */
  field?: FieldInfo;
  /** What it is if it turns out to be a number with no decimals. */
  whole: Whole;
}

/** In this order, the later prevails in arithmetic. */
const WHOLES = ['signed', 'unsigned', 'decimal'] as const;
type Whole = (typeof WHOLES)[number];

/** These give one of the values of their first argument. */
const PICKERS = ['MIN', 'MAX', 'FIRST_VALUE', 'LAST_VALUE', 'NTH_VALUE'];

/** These give the kind of number that their arguments are, or that the first is. */
const OF_ALL = ['+', '-', '*', 'MOD', 'GREATEST', 'LEAST'];
const OF_FIRST = [...PICKERS, 'LAG', 'LEAD', 'ABS', 'ROUND', 'TRUNCATE', 'NULLIF'];

const OF_BITS = /^([&|^~]|<<|>>|BIT_(AND|OR|XOR)|CRC32)$/;

/** The flags that are of a type. The others, such as NOT NULL, may not hold in an answer. */
const TYPE_FLAGS = Object.values(FLAGS).reduce((all, flag) => all | flag);

const OF_TYPE = ['columnType', 'columnLength', 'characterSet', 'flags', 'decimals'] as const;

/** No text that is computed here is known to be shorter. */
const ANY_LENGTH = 16_383;

/** The sides of a UNION keep their type if it is the same. Integers with one kind of sign take the widest. */
function commonField([first, ...others]: (FieldInfo | undefined)[]): FieldInfo | undefined {
  if (!first || others.length === 0) return first;
  const isSame = (other?: FieldInfo): boolean => OF_TYPE.every((key) => other?.[key] === first[key]);
  if (others.every(isSame)) return { ...first, origin: undefined };
  const isAlike = (field?: FieldInfo): field is FieldInfo =>
    field !== undefined && isIntegerField(field) && field.flags === first.flags;
  const all = [first, ...others];
  if (!all.every(isAlike)) return undefined;
  const rank = ({ columnType }: FieldInfo): number => INTEGERS.findIndex(({ code }) => code === columnType);
  return { ...all.reduce((a, b) => (rank(b) > rank(a) ? b : a)), origin: undefined };
}

function prevailing(kinds: Whole[]): Whole {
  return WHOLES.findLast((kind) => kinds.includes(kind)) ?? 'signed';
}

/** An expression may be used in many places, and is looked at once. */
class Tracer {
  private readonly fields = new Map<Expr, FieldInfo | undefined>();
  private readonly wholes = new Map<Expr, Whole>();

  constructor(private readonly habits: Habits) {}

  fieldOfAll(sides: Expr[]): FieldInfo | undefined {
    return commonField(sides.map((side) => this.fieldOf(side)));
  }

  /** A choice between integers with and without a sign needs a decimal to hold both. */
  wholeOfChoice(values: Expr[]): Whole {
    const kinds = values.filter(({ kind }) => kind !== 'literal').map((value) => this.wholeOf(value));
    return kinds.includes('signed') && kinds.includes('unsigned') ? 'decimal' : this.wholeOfAll(values);
  }

  private wholeOfAll(values: Expr[]): Whole {
    return prevailing(values.map((value) => this.wholeOf(value)));
  }

  private fieldOf(expr: Expr): FieldInfo | undefined {
    if (!this.fields.has(expr)) this.fields.set(expr, this.findField(expr));
    return this.fields.get(expr);
  }

  private wholeOf(expr: Expr): Whole {
    if (!this.wholes.has(expr)) this.wholes.set(expr, this.findWhole(expr));
    return this.wholes.get(expr) as Whole;
  }

  private findField(expr: Expr): FieldInfo | undefined {
    if (expr.kind === 'aggregate' && PICKERS.includes(expr.name)) {
      const field = this.fieldOfAll(expr.args.slice(0, 1));
      return field && { ...field, origin: undefined, flags: field.flags & ~(FLAGS.enum | FLAGS.set) };
    }
    if (expr.kind !== 'column' || expr.source.kind === 'derived') return this.fieldOfAll(handedOnBy(expr));
    const { source, index } = expr;
    if (source.kind === 'given') return source.table.fields[index];
    if (source.kind !== 'table') return undefined;
    const hidden = source.protection[index]?.column;
    const field = hidden ? declaredAs(hidden, this.habits).field : source.table.fields[index];
    const name = source.table.names[index];
    const origin = { schema: source.table.database, alias: source.label, table: source.name, column: name };
    return { ...field, name, origin, flags: field.flags & TYPE_FLAGS };
  }

  private findWhole(expr: Expr): Whole {
    const field = this.fieldOf(expr);
    if (field && TYPES.decimal.includes(field.columnType ?? -1)) return 'decimal';
    if (field) return field.flags & FLAGS.unsigned ? 'unsigned' : 'signed';
    if (expr.kind === 'column' || expr.kind === 'subquery') return this.wholeOfChoice(handedOnBy(expr));
    if (expr.kind === 'literal') return expr.type !== 'number' || /^\d{1,18}$/.test(expr.value) ? 'signed' : 'decimal';
    const { name, args } = expr;
    const results = expr.kind === 'call' ? branchesOf(expr)?.results : undefined;
    if (results) return this.wholeOfChoice(results);
    if (OF_ALL.includes(name)) return this.wholeOfAll(args);
    if (OF_FIRST.includes(name)) return this.wholeOfAll(args.slice(0, 1));
    if (name === 'NEGATE') return this.wholeOfAll(args) === 'decimal' ? 'decimal' : 'signed';
    const cast = expr.kind === 'call' && name === 'CAST' ? (expr.detail ?? '') : '';
    if (OF_BITS.test(name) || cast.startsWith('UNSIGNED')) return 'unsigned';
    return name === 'SUM' || cast.startsWith('DEC') ? 'decimal' : 'signed';
  }
}

export function itemsOf(query: Query, names: string[], habits: Habits): Item[] {
  const tracer = new Tracer(habits);
  return names.map((name, i) => {
    const sides = itemsAt(query, i);
    return { name, field: tracer.fieldOfAll(sides), whole: tracer.wholeOfChoice(sides) };
  });
}

/** The fields of an answer whose columns come straight from those that the server has `sent`. */
export function relayedFields(sent: FieldInfo[], recipes: ColumnRecipe[], items?: Item[]): FieldInfo[] {
  return recipes.map((recipe, i) => {
    const item = items?.at(i);
    const field = ('column' in recipe ? item?.field : sent.at(recipe.field)) ?? textField('');
    return item ? { ...field, name: item.name, origin: item.field?.origin } : field;
  });
}

export function textField(name: string): FieldInfo {
  return { ...declared(`varchar(${ANY_LENGTH})`).field, name };
}

function sqlOf({ type }: Value, whole: Whole): string {
  switch (type.kind) {
    case 'exact':
      if (type.is === 'year') return 'year';
      if (type.scale > 0 || whole === 'decimal') return `decimal(${Math.max(type.digits, type.scale)},${type.scale})`;
      return whole === 'unsigned' ? 'bigint unsigned' : 'bigint';
    case 'truth':
      return 'bigint(1)';
    case 'double':
      return `${type.isFloat ? 'float' : 'double'}${type.scale === undefined ? '' : `(23,${type.scale})`}`;
    case 'datetime':
    case 'time':
      return `${type.kind}(${type.scale})`;
    case 'bit':
      return `bit(${type.bits})`;
    case 'date':
    case 'json':
      return type.kind;
    case 'other':
      return type.isBinary ? 'longblob' : `varchar(${ANY_LENGTH})`;
    case 'bytes':
      return `varbinary(${ANY_LENGTH})`;
    case 'text':
    case 'null':
      return `varchar(${ANY_LENGTH})`;
  }
}

/** The field of a column that is worked out here. */
export function computedField({ name, field, whole }: Item, value: Value): FieldInfo {
  if (field) return { ...field, name };
  if (value.type.kind === 'null')
    return { name, columnType: TYPES.null, characterSet: BINARY_CHARSET, flags: 0, decimals: 0 };
  return { ...declared(sqlOf(value, whole)).field, name };
}
