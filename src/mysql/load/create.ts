// Creating the three tables. What they are made of depends on the server, so it is the server that spells the statement.
import { type Column, typeOf } from '../../table/columns.js';
import { POSITION, type Tables, signature, storedNames, storedTypes } from '../catalog/schema.js';
import { identifier, literal } from '../sql.js';
import type { LoadPlan } from './plan.js';
import { execute } from './script.js';
import { type Narrowing, narrowingOf } from './wide.js';

const OPTIONS = 'ENGINE=InnoDB ROW_FORMAT=DYNAMIC DEFAULT CHARSET=utf8mb4';

/** Naming a character set alone would choose its default collation, which the user's other tables may not have. */
const DATABASE_COLLATION = "IF(@@character_set_database = 'utf8mb4', CONCAT(' COLLATE=', @@collation_database), '')";

/** MariaDB's own types, and what holds their values elsewhere. */
const STAND_INS: Partial<Record<string, string>> = { inet4: 'varchar(15)', inet6: 'varchar(45)', uuid: 'char(36)' };

/** Whether the server would misread a value of this column that came as bare bytes of UTF-8. */
export function needsConverting(column: Column): boolean {
  if (column.treatment !== 'clear' || column.sql === undefined) return false;
  const type = typeOf(column);
  if (type.kind === 'text') return !/^(utf8|bytewise)/.test(type.collation);
  return type.kind === 'json' || (type.kind === 'other' && !type.isBinary);
}

/** Collations that came with the columns. This server may lack one, so each is looked up once, into a variable. */
class Collations {
  private readonly names: string[] = [];

  variableOf(name: string): string {
    if (!this.names.includes(name)) this.names.push(name);
    return `@silca_collate_${this.names.indexOf(name)}`;
  }

  lookUp(): string[] {
    return this.names.map((name) => {
      // MariaDB lists its newer ones without their character set, and older servers say utf8 for utf8mb3.
      const spellings = [name, name.replace('utf8mb4_', ''), name.replace('utf8mb3_', 'utf8_')].map(literal).join(', ');
      const isKnown = `EXISTS (SELECT 1 FROM information_schema.COLLATIONS WHERE COLLATION_NAME IN (${spellings}))`;
      const nearest = /_(bin|cs)$/.test(name) ? ' COLLATE utf8mb4_bin' : '';
      return `SELECT IF(${isKnown}, ${literal(` COLLATE ${name.replace('utf8mb3_', 'utf8_')}`)}, '${nearest}') INTO ${this.variableOf(name)}`;
    });
  }
}

/** SQL that gives the type as this server takes it. */
function typeHere(whole: string, collations: Collations): string {
  // Servers that lack these skip them.
  const type = whole
    .replace(/ (SRID \d+)(?=( INVISIBLE)?$)/, ' /*!80003 $1 */')
    .replace(/ INVISIBLE$/, ' /*!80023 INVISIBLE */ /*M!100300 INVISIBLE */');
  const [kind] = type.split(' ');
  const standIn = STAND_INS[kind];
  if (standIn) return `IF(VERSION() LIKE '%MariaDB%', ${literal(type)}, ${literal(type.replace(kind, standIn))})`;
  const collated = /^(.*) COLLATE (\w+)([^']*)$/.exec(type);
  if (!collated) return literal(type);
  const [, before, collation, after] = collated;
  return `CONCAT(${literal(before)}, ${collations.variableOf(collation)}, '${after}')`;
}

function companion(table: string, parts: string[]): string {
  return literal(`CREATE TABLE IF NOT EXISTS ${identifier(table)} (${parts.join(', ')}) ${OPTIONS}`);
}

export function createCompanions({ runs, blocks }: Tables, condition = 'TRUE'): string[] {
  return [
    companion(runs, ['run INT AUTO_INCREMENT PRIMARY KEY', 'id BINARY(16) NOT NULL UNIQUE', 'record MEDIUMBLOB']),
    companion(blocks, ['first_row BIGINT', 'col SMALLINT', 'c1 MEDIUMBLOB NOT NULL', 'PRIMARY KEY (first_row, col)']),
  ].flatMap((sql) => execute(sql, condition));
}

/** It comes after its companions, so that wherever it exists they do. */
export function createRows(table: string, plan: LoadPlan, condition = 'TRUE'): string[] {
  const { key, columns } = plan;
  const names = storedNames(columns);
  const types = storedTypes(columns, key.parameters);
  const narrowing = narrowingOf(plan) ?? (new Map() as Narrowing);
  const collations = new Collations();
  const definitions = names.map((name, i) => {
    const usual = typeHere(types[i], collations);
    const narrow = narrowing.get(i);
    const type = narrow ? `IF(@silca_lax, ${usual}, ${typeHere(narrow.first, collations)})` : usual;
    return `${literal(`, ${identifier(name)} `)}, ${type}`;
  });
  const generated = plan.sumColumns.map(({ definition }) => `, ${definition}`).join('');
  const start = literal(`CREATE TABLE IF NOT EXISTS ${identifier(table)} (${POSITION} BIGINT PRIMARY KEY`);
  const end = literal(`${generated}) COMMENT=${literal(signature(key, columns).whole)} ${OPTIONS}`);
  const changes = [...narrowing].map(
    ([i, { then }]) => `${literal(`, MODIFY ${identifier(names[i])} `)}, ${typeHere(then, collations)}`,
  );
  const widen = `CONCAT(${literal(`ALTER TABLE ${identifier(table)} ALGORITHM=INPLACE`)}, ${changes.join(', ')})`;
  return [
    ...collations.lookUp(),
    ...execute(`CONCAT(${start}, ${definitions.join(', ')}, ${end}, ${DATABASE_COLLATION})`, condition),
    ...(changes.length > 0 ? execute(widen, `${condition} AND NOT @silca_lax`) : []),
  ];
}
