// Some small tables, and seeded queries on them whose answer is the same whatever plan a server picks.
import { dice } from '../../examples/tpch.js';
import { copyTable } from './cases.js';
import * as typed from './random-types.js';

// Silca compares protected text byte for byte. These values differ in more than case and padding, so any twin does too.
const PEOPLE = ['ann', 'bob', 'cy', 'dee dee', 'eve_1', "o'hara"];
const BYTEWISE = 'VARCHAR(30) COLLATE utf8mb4_bin';

export const TABLES = {
  deals: {
    columns: {
      id: 'INT',
      shop: 'INT',
      region: 'VARCHAR(20)',
      day: 'DATE',
      qty: 'INT',
      rate: 'DECIMAL(5,2)',
      price: 'DECIMAL(12,2)',
      units: 'DECIMAL(9)',
      who: BYTEWISE,
      note: BYTEWISE,
      due: 'DATE',
    },
    options: { clear: ['id,shop,qty,rate'], fingerprint: ['who'], seal: ['note,due'] },
    rows: 40,
    row: ({ between, pick }, sometimes, i) => [
      i + 1,
      between(1, 9),
      pick(['north', 'south', 'east', 'Öst', 'West']),
      sometimes(`2024-0${between(1, 9)}-1${between(0, 9)}`),
      sometimes(between(-2, 9)),
      sometimes((between(1, 99) / 100).toFixed(2)),
      sometimes((between(-20_000, 90_000) / 100).toFixed(2)),
      sometimes(between(-1, 6)),
      pick(PEOPLE),
      pick(['paid', 'late 30%', 'née', 'a,b,c', '12 boxes', '', ...PEOPLE]),
      sometimes(`202${between(3, 4)}-${between(10, 12)}-${between(10, 30)}`),
    ],
  },
  shops: {
    columns: { shop: 'INT', city: 'VARCHAR(20)', budget: 'DECIMAL(12,3)', who: BYTEWISE },
    options: { clear: ['shop'], fingerprint: ['who'] },
    rows: 7,
    row: ({ between, pick }, sometimes, i) => [
      i + 2,
      pick(['north', 'Oslo', 'rome']),
      sometimes((between(1, 500_000) / 1000).toFixed(3)),
      pick(PEOPLE),
    ],
  },
};

/** These are deals with a column of every type, each under another treatment in each table. */
const TYPED_TABLES = ['typed0', 'typed1', 'typed2'];

export async function loadTables(db, seed = 1) {
  const random = dice(seed);
  const sometimes = (value) => (random.between(1, 8) === 1 ? null : value);
  for (const [name, { columns, options, rows, row }] of Object.entries(TABLES)) {
    const values = Array.from({ length: rows }, (_, i) => row(random, sometimes, i));
    await db.load(name, columns, values, options);
  }
}

export async function loadTypedTables(db, home) {
  const { pick, between } = dice(1);
  const columns = Object.entries(typed.TYPED);
  const value = (values) => (between(1, 8) === 1 ? 'NULL' : pick(values));
  const update = (id) => `${columns.map(([name, [, values]]) => `${name} = ${value(values)}`)} WHERE id = ${id}`;
  for (const [turn, table] of TYPED_TABLES.entries()) {
    await db.plain.sql(`
      CREATE TABLE ${table} AS SELECT * FROM deals;
      ALTER TABLE ${table} ${columns.map(([name, [type]]) => `ADD ${name} ${type}`)};
      ${Array.from({ length: TABLES.deals.rows }, (_, i) => `UPDATE ${table} SET ${update(i + 1)}`).join(';')}`);
    const options = Object.entries(typed.treatments(turn));
    const withDeals = options.map(([flag, names]) => [flag, [...names, ...TABLES.deals.options[flag]]]);
    await copyTable(db, home, table, Object.fromEntries(withDeals));
  }
}

/**
 * A scope lists its expressions by kind: numbers, protected texts, readable texts, dates, and what identifies a row. It
 * also has the aliases of its typed tables.
 */
const SCOPES = {
  deals: (t) => ({
    numbers: ['price', 'price', 'units', 'units', 'qty', 'rate', 'shop'].map((name) => `${t}.${name}`),
    secrets: [`${t}.who`, `${t}.note`],
    texts: [`${t}.region`],
    dates: [`${t}.day`, `${t}.due`],
    keys: [`${t}.id`],
    typed: [],
  }),
  shops: (t) => ({
    numbers: [`${t}.budget`, `${t}.shop`],
    secrets: [`${t}.who`],
    texts: [`${t}.city`],
    dates: [],
    keys: [`${t}.shop`],
    typed: [],
  }),
};

const EMPTY = { numbers: [], secrets: [], texts: [], dates: [], keys: [], typed: [] };
const merged = (a, b) => Object.fromEntries(Object.keys(EMPTY).map((kind) => [kind, [...a[kind], ...b[kind]]]));

export class Generator {
  aliases = 0;

  /** MySQL 5.7 has neither WITH nor windows, so a twin there cannot answer them. */
  constructor(random, hasWindows) {
    this.pick = random.pick;
    this.between = random.between;
    this.hasWindows = hasWindows;
  }

  one(...makers) {
    return this.pick(makers)();
  }

  typedTable() {
    return this.pick(TYPED_TABLES);
  }

  /** As many makers of that kind as the scope's typed tables deserve. */
  ofTypes(scope, make, weight = 3) {
    return scope.typed.flatMap((alias) => Array(weight).fill(() => make(this, alias)));
  }

  maybe(make, oneIn = 2) {
    return this.between(1, oneIn) === 1 ? make() : '';
  }

  alias() {
    this.aliases++;
    return `t${this.aliases}`;
  }

  comparison() {
    return this.pick(['=', '<>', '<', '<=', '>', '>=']);
  }

  number(scope, depth) {
    const column = () => this.pick(scope.numbers);
    const constant = () => this.pick(['0', '1', '2', '3', '7', '100', '0.5', '12.25', '-4']);
    if (depth <= 0) return this.one(column, column, column, constant, ...this.ofTypes(scope, typed.number));
    const inner = () => this.number(scope, depth - 1);
    const leaf = () => this.number(scope, 0);
    return this.one(
      column,
      () => `(${inner()} ${this.pick(['+', '-'])} ${inner()})`,
      () => `(${inner()} * ${leaf()})`,
      () => `ROUND(${inner()} / ${leaf()}, ${this.between(0, 3)})`,
      () => `(${inner()} ${this.pick(['%', 'DIV'])} ${this.pick(['2', '3', '7'])})`,
      () => `${this.pick(['ABS', 'FLOOR', 'CEIL', 'SIGN', 'ROUND'])}(${inner()})`,
      () => `CAST(${inner()} AS ${this.pick(['SIGNED', 'DECIMAL(20, 1)', 'DECIMAL(22, 3)'])})`,
      () => this.fixed(`${this.pick(['COALESCE', 'GREATEST', 'LEAST', 'NULLIF'])}(${inner()}, ${inner()})`),
      () => this.fixed(`CASE WHEN ${this.condition(scope, depth - 1)} THEN ${inner()} ELSE ${inner()} END`),
      () => `CHAR_LENGTH(${this.secret(scope, depth - 1)})`,
      () => `${this.pick(['YEAR', 'MONTH', 'DAYOFWEEK'])}(${this.date(scope, depth - 1)})`,
      () => this.scalar(scope, depth - 1),
      ...this.ofTypes(scope, typed.number),
    );
  }

  /** A server shows a choice's decimals by its type or by its branch, as its plan happens to store it or not. */
  fixed(choice) {
    return `CAST(${choice} AS DECIMAL(20, 2))`;
  }

  secret(scope, depth) {
    const column = () => (scope.secrets.length > 0 ? this.pick(scope.secrets) : "'ann'");
    if (depth <= 0 || scope.secrets.length === 0) return column();
    const inner = () => this.secret(scope, depth - 1);
    return this.one(
      column,
      () => `${this.pick(['UPPER', 'LOWER', 'TRIM'])}(${inner()})`,
      () => `CONCAT(${inner()}, '-', ${this.pick(scope.numbers)})`,
      () => `TRIM(SUBSTRING(${inner()}, ${this.between(-3, 3)}, ${this.between(0, 4)}))`,
      () => `REPLACE(${inner()}, 'e', 'EE')`,
      () => `COALESCE(${inner()}, ${inner()})`,
      () => `IF(${this.condition(scope, depth - 1)}, ${inner()}, 'other')`,
    );
  }

  date(scope, depth) {
    const column = () => (scope.dates.length > 0 ? this.pick(scope.dates) : "DATE '2024-03-15'");
    if (depth <= 0) return column();
    const unit = this.pick(['DAY', 'MONTH', 'YEAR']);
    return this.one(
      column,
      () => `(${column()} + INTERVAL ${this.between(-9, 40)} ${unit})`,
      () => `LAST_DAY(${column()})`,
      ...this.ofTypes(scope, typed.date),
    );
  }

  condition(scope, depth) {
    const number = () => this.number(scope, depth - 1);
    const not = () => this.maybe(() => 'NOT ', 3);
    const person = () => `'${this.pick(PEOPLE).replace("'", "''")}'`;
    const simple = [
      () => `${this.pick(scope.numbers)} ${this.comparison()} ${number()}`,
      () => `${number()} ${this.comparison()} ${this.pick(['0', '3', '150.5'])}`,
      () => `${number()} ${not()}BETWEEN ${this.between(-2, 3)} AND ${this.between(2, 400)}`,
      () => `${number()} ${not()}IN (1, 2, ${this.pick(['5', 'NULL'])})`,
      () => `${this.pick([...scope.numbers, ...scope.secrets, ...scope.dates])} IS ${not()}NULL`,
      () => `${this.secret(scope, depth - 1)} ${this.comparison()} ${person()}`,
      () => `${this.secret(scope, 0)} ${not()}IN (${person()}, ${person()})`,
      () => `${this.secret(scope, depth - 1)} ${not()}LIKE '${this.pick(['%e%', '_o%', '%\\\\%', 'a%'])}'`,
      () => `${this.pick([...scope.texts, "'north'"])} ${this.comparison()} '${this.pick(['NORTH', 'ost', 'p'])}'`,
      () => `${this.date(scope, depth - 1)} ${this.comparison()} '2024-0${this.between(1, 9)}-15'`,
      ...this.ofTypes(scope, typed.condition, 10),
    ];
    if (depth <= 0) return `(${this.one(...simple)})`;
    const inner = () => this.condition(scope, depth - 1);
    const nested = [
      () => `${inner()} ${this.pick(['AND', 'OR'])} ${inner()}`,
      () => `NOT ${inner()}`,
      () => this.subquery(scope, depth - 1, (_, rows) => `${not()}EXISTS (SELECT * ${rows})`),
      () =>
        this.subquery(scope, depth - 1, (own, rows) => {
          const [kind] = this.pick([['numbers'], ['secrets']]).filter((each) => scope[each].length > 0);
          const test = this.pick([`${not()}IN`, `${not()}IN`, '> ANY', '<= ALL']);
          const sides = [scope, own].map((side) => this.pick(side[kind ?? 'numbers']));
          return `${sides[0]} ${kind === 'secrets' ? `${not()}IN` : test} (SELECT ${sides[1]} ${rows})`;
        }),
    ];
    return `(${this.one(this.pick(simple), ...nested)})`;
  }

  /** `make` is given the subquery's own scope, and its FROM and WHERE, which may be correlated. */
  subquery(outer, depth, make) {
    const [table, alias] = [this.pick(['deals', 'shops']), this.alias()];
    const own = SCOPES[table](alias);
    const link = () => `${this.pick(own.numbers)} ${this.pick(['=', '=', '<'])} ${this.pick(outer.numbers)}`;
    const conditions = [this.maybe(link), this.maybe(() => this.condition(own, depth))].filter(Boolean);
    return make(own, `FROM ${table} ${alias}${conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : ''}`);
  }

  scalar(outer, depth) {
    return this.subquery(outer, depth, (own, rows) => {
      const name = this.pick(['SUM', 'MIN', 'MAX', 'COUNT']);
      return `(SELECT ${name}(${this.pick(own.numbers)}) ${rows})`;
    });
  }

  /** An aggregate of nothing but constants and subqueries could belong to any SELECT, so each has a column. */
  aggregate(scope, depth) {
    const column = () => this.pick(scope.numbers);
    const operand = () => this.one(column, () => `${column()} ${this.pick(['+', '*'])} ${this.number(scope, depth)}`);
    return this.one(
      () => 'COUNT(*)',
      () => `SUM(${operand()})`,
      () => `${this.pick(['SUM', 'AVG', 'MIN', 'MAX', 'COUNT'])}(${operand()})`,
      () => `${this.pick(['SUM', 'COUNT'])}(DISTINCT ${column()})`,
      () => `COUNT(DISTINCT ${this.pick([...scope.secrets, ...scope.texts, ...scope.numbers])})`,
      ...this.ofTypes(scope, (_, t) => `COUNT(DISTINCT ${this.typedKey(t)})`, 1),
    );
  }

  typedKey(alias) {
    return this.pick([...typed.shownColumns(alias), ...typed.looseTexts(alias), ...typed.looseTexts(alias)]);
  }

  /** Aggregates that are not exact numbers, and so are only shown. */
  shownAggregate(scope) {
    const value = this.pick([...scope.numbers, ...scope.secrets, ...scope.dates]);
    const spread = this.pick(['STDDEV_POP', 'STDDEV_SAMP', 'VAR_POP', 'VAR_SAMP']);
    return this.one(
      () => `${this.pick(['MIN', 'MAX'])}(${value})`,
      () => `GROUP_CONCAT(${this.maybe(() => 'DISTINCT ')}${value} ORDER BY ${value} SEPARATOR ';')`,
      // The last digits of a double depend on the order of the rows, so it is cut where no round number lies.
      () => `CAST(FLOOR(${spread}(${this.pick(scope.numbers)}) * 1e0 + 0.123456789e0) AS SIGNED)`,
      ...this.ofTypes(scope, (_, t) => `${this.pick(['MIN', 'MAX'])}(${typed.shown(this, t)})`),
    );
  }

  window(scope) {
    const plainKey = () => this.pick([...scope.secrets, ...scope.texts, ...scope.numbers]);
    const typedKeys = this.ofTypes(scope, (_, t) => this.typedKey(t));
    const partition = this.maybe(() => `PARTITION BY ${this.one(plainKey, ...typedKeys)}`);
    const key = `${this.one(() => this.pick(scope.numbers), ...typedKeys)}${this.maybe(() => ' DESC')}`;
    const over = (order, frame = '') => `OVER (${partition} ORDER BY ${order} ${frame})`;
    const unique = [key, ...scope.keys].join(', ');
    const value = this.pick(scope.numbers);
    return this.one(
      () => `${this.pick(['RANK', 'DENSE_RANK'])}() ${over(key)}`,
      () => `ROW_NUMBER() ${over(unique)}`,
      () => `${this.pick(['SUM', 'COUNT', 'MAX'])}(${value}) ${over(key)}`,
      () => `SUM(${value}) ${over(unique, 'ROWS BETWEEN 2 PRECEDING AND CURRENT ROW')}`,
      () => `${this.pick(['LAG', 'LEAD', 'FIRST_VALUE'])}(${value}) ${over(unique)}`,
    );
  }

  /** Gives the text of FROM, its scope, and the WITH that it needs. */
  from(depth) {
    const [a, b] = [this.alias(), this.alias()];
    const table = this.pick(['deals', this.typedTable()]);
    const [deals, shops] = [{ ...SCOPES.deals(a), typed: table === 'deals' ? [] : [a] }, SCOPES.shops(b)];
    const both = merged(deals, shops);
    const join = () => this.pick(['JOIN', 'LEFT JOIN', 'RIGHT JOIN']);
    const on = () =>
      this.pick([
        `${a}.shop = ${b}.shop`,
        `${a}.who = ${b}.who`,
        `${a}.units = ${b}.shop`,
        `${a}.price > ${b}.budget`,
      ]) + this.maybe(() => ` AND ${this.condition(both, 0)}`, 3);
    const tables = [
      () => ({ sql: `${table} ${a}`, scope: deals }),
      () => ({ sql: `${table} ${a}`, scope: deals }),
      () => ({ sql: `${table} ${a} ${join()} shops ${b} ON ${on()}`, scope: both }),
      () => ({ sql: `${table} ${a} ${join()} shops ${b} USING (${this.pick(['shop', 'who'])})`, scope: both }),
      () => ({ sql: `${table} ${a} NATURAL ${join()} shops ${b}`, scope: both }),
    ];
    if (depth <= 0) return this.one(...tables);
    const derived = () => {
      const inner = this.numbers(depth - 1);
      const scope = { ...EMPTY, numbers: [`${a}.a`, `${a}.b`] };
      if (!this.hasWindows || this.between(0, 1) === 0) return { sql: `(${inner}) ${a}`, scope };
      return { sql: `${b} ${a}`, scope, definition: `WITH ${b} AS (${inner}) ` };
    };
    return this.one(...tables, derived, derived);
  }

  rows(depth) {
    const { sql, scope, definition = '' } = this.from(depth);
    const where = this.maybe(() => ` WHERE ${this.condition(scope, depth)}`);
    return { scope, start: `${definition}SELECT`, source: `FROM ${sql}${where}` };
  }

  /** A query with two columns of numbers, a and b. */
  numbers(depth) {
    const { scope, start, source } = this.rows(depth);
    const number = () => this.number(scope, depth);
    const key = this.pick(scope.numbers);
    const plain = `${start} ${this.maybe(() => 'DISTINCT ', 4)}${key} AS a, ${number()} AS b ${source}`;
    const other = () =>
      this.subquery(scope, 0, (own, rows) => `SELECT ${own.numbers[0]}, 1 ${rows.split(' WHERE')[0]}`);
    return this.one(
      () => plain,
      () => `${plain} ORDER BY 1, 2 DESC LIMIT ${this.between(1, 20)}`,
      () => `${plain} UNION ${this.maybe(() => 'ALL ')}${other()}`,
      () => `${start} ${key} AS a, ${this.aggregate(scope, depth - 1)} AS b ${source} GROUP BY ${key}`,
    );
  }

  /** Unless the query `isOrdered`, its rows may come in any order. */
  query(depth = 2) {
    this.aliases = 0;
    const { scope, start, source } = this.rows(depth);
    const columns = [
      ...scope.numbers,
      ...scope.secrets,
      ...scope.texts,
      ...scope.dates,
      ...scope.typed.flatMap(typed.shownColumns),
    ];
    const ordered = (sql, items) => {
      const order = items.map((_, i) => `${i + 1}${this.maybe(() => ' DESC', 3)}`);
      const limit = this.maybe(() => ` LIMIT ${this.between(0, 3)}, ${this.between(1, 9)}`);
      return this.between(0, 2) === 0 ? { sql } : { sql: `${sql} ORDER BY ${order}${limit}`, isOrdered: true };
    };
    const picked = () => {
      const items = [this.pick(columns), this.number(scope, depth), this.secret(scope, 1), this.condition(scope, 1)];
      items.push(...scope.typed.map((alias) => typed.shown(this, alias)));
      return ordered(`${start} ${this.maybe(() => 'DISTINCT ', 4)}${items.join(', ')} ${source}`, items);
    };
    const grouped = () => {
      const keys = [...new Set(Array.from({ length: this.between(0, 2) }, () => this.pick(columns)))];
      const last = this.one(
        () => this.shownAggregate(scope),
        () => this.aggregate(scope, 0),
      );
      const items = [...keys, this.aggregate(scope, depth - 1), last];
      const having = this.maybe(
        () => ` HAVING ${this.aggregate(scope, 0)} ${this.comparison()} ${this.between(0, 9)}`,
        3,
      );
      return ordered(
        `${start} ${items.join(', ')} ${source}${keys.length > 0 ? ` GROUP BY ${keys}` : ''}${having}`,
        items,
      );
    };
    const rolledUp = () => {
      const keys = [...new Set([this.pick(columns), this.pick(columns)])];
      return {
        sql: `${start} ${keys}, SUM(${this.pick(scope.numbers)}), COUNT(*) ${source} GROUP BY ${keys} WITH ROLLUP`,
      };
    };
    const windowed = () => ({ sql: `${start} ${scope.keys}, ${this.window(scope)}, ${this.window(scope)} ${source}` });
    const windows = this.hasWindows && scope.keys.length > 0 ? [windowed] : [];
    return this.one(
      picked,
      picked,
      grouped,
      grouped,
      grouped,
      rolledUp,
      () => ({ sql: this.numbers(depth) }),
      ...windows,
    );
  }
}
