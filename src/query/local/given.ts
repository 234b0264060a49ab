// A table that is given, as DuckDB holds it.
import { isIntegerField } from '../../mysql/connect/protocol.js';
import type { ColumnBatch } from '../../read/batch.js';
import { packFields } from '../../table/cells.js';
import type { GivenSource } from '../tree.js';
import type { Storage } from './engine.js';
import { type Relation, namedColumn, selectList } from './relation.js';
import { integer, textValue } from './values.js';

export interface Given {
  table: string;
  columns: { name: string; storage: Storage }[];
  batch: ColumnBatch;
}

/** The digits of an unsigned BIGINT. */
const DIGITS = 20;

/** A server's catalogue tells the capitals of these names apart, and ignores those of any other text. */
const EXACT_NAMES = /^(TABLE_NAME|TABLE_SCHEMA|SCHEMA_NAME|Tables_in_.*)$/;

export function given({ id, table: { fields, rows } }: GivenSource): Given & { relation: Relation } {
  const table = `given${id}`;
  const values = fields.map((field, i) =>
    isIntegerField(field)
      ? integer(`v${i}`, DIGITS)
      : textValue(`v${i}`, EXACT_NAMES.test(field.name) ? 'utf8mb4_bin' : 'utf8mb4_general_ci'),
  );
  const texts = fields.map((_, i) => ({ kind: 'text' as const, ...packFields(rows.map((row) => row[i])) }));
  return {
    table,
    columns: fields.map((_, i) => ({ name: `v${i}`, storage: 'VARCHAR' })),
    batch: { rows: rows.length, columns: texts },
    relation: { sql: `(SELECT ${selectList(values)} FROM ${table})`, columns: values.map(namedColumn) },
  };
}
