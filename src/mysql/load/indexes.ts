// Building a table's indexes, on a server that may have some of them already.
import type { Column } from '../../table/columns.js';
import type { Index } from '../../table/source.js';
import { fingerprintColumn } from '../catalog/schema.js';
import type { SumColumn } from '../catalog/sum-index.js';
import { about, identifier, literal } from '../sql.js';
import { check, execute } from './script.js';

/** The SQL columns of an index. That of a fingerprinted column is its hash. */
export function indexedNames({ parts }: Index, columns: Column[]): string[] {
  return parts.map(({ column }) => {
    const place = columns.findIndex(({ name }) => name === column);
    return columns[place]?.treatment === 'fingerprint' ? fingerprintColumn(place) : column;
  });
}

/** Servers that lack an option skip it. */
function optionsOf({ parser, comment, isInvisible }: Index): string {
  return [
    parser === undefined ? '' : ` /*!50706 WITH PARSER ${identifier(parser)} */`,
    comment === undefined ? '' : ` COMMENT '${comment.replace(/['\\]/g, '$&$&')}'`,
    isInvisible ? ' /*!80000 INVISIBLE */ /*M!100600 IGNORED */' : '',
  ].join('');
}

function clause(index: Index, columns: Column[]): string {
  const parts = indexedNames(index, columns).map((name, i) => {
    const { length, isDescending } = index.parts[i];
    return `${identifier(name)}${length === undefined ? '' : `(${length})`}${isDescending ? ' DESC' : ''}`;
  });
  return `ADD ${index.kind === 'plain' ? '' : `${index.kind.toUpperCase()} `}INDEX ${identifier(index.name)} (${parts.join(', ')})${optionsOf(index)}`;
}

/** Whether the table has an index that does this one's job, under any name. */
function has(table: string, index: Index, columns: Column[]): string {
  const names = indexedNames(index, columns);
  const matches = names.map((name, i) => `SEQ_IN_INDEX = ${i + 1} AND COLUMN_NAME = ${literal(name)}`);
  const unique = index.kind === 'unique' ? ' AND NON_UNIQUE = 0' : '';
  return `EXISTS (SELECT 1 FROM information_schema.STATISTICS WHERE ${about(table)}${unique} GROUP BY INDEX_NAME HAVING COUNT(*) = ${names.length} AND SUM(${matches.join(' OR ')}) = ${names.length})`;
}

/** A client that carries on after errors would otherwise leave a table without its unique key. */
function checkBuilt(table: string, indexes: Index[], columns: Column[]): string[] {
  const all = indexes.map((index) => has(table, index, columns)).join(' AND ');
  return check(all, 'an index could not be built so nothing was loaded', 'See the first error');
}

/** For a table that has just been filled. One statement builds them all, which is far quicker than row by row. */
export function buildIndexes(table: string, indexes: Index[], columns: Column[]): string[] {
  if (indexes.length === 0) return [];
  const clauses = indexes.map((index) => clause(index, columns));
  return [
    ...execute(literal(`ALTER TABLE ${identifier(table)} ${clauses.join(', ')}`)),
    ...checkBuilt(table, indexes, columns),
  ];
}

export function addMissingIndexes(table: string, indexes: Index[], columns: Column[]): string[] {
  if (indexes.length === 0) return [];
  const additions = indexes.flatMap((index) => [
    `SELECT NOT ${has(table, index, columns)} INTO @silca_lacks`,
    ...execute(literal(`ALTER TABLE ${identifier(table)} ${clause(index, columns)}`), '@silca_lacks'),
  ]);
  return [...additions, ...checkBuilt(table, indexes, columns)];
}

/** In one statement, since each copies the table. */
export function addMissingSumColumns(table: string, sumColumns: SumColumn[]): string[] {
  if (sumColumns.length === 0) return [];
  const additions = sumColumns.map(({ name, definition }) => {
    const isThere = `EXISTS (SELECT 1 FROM information_schema.COLUMNS WHERE ${about(table)} AND COLUMN_NAME = '${name}')`;
    return `IF(${isThere}, NULL, ${literal(`ADD ${definition}`)})`;
  });
  return [
    `SELECT CONCAT_WS(', ', ${additions.join(', ')}) INTO @silca_lacks`,
    ...execute(`CONCAT(${literal(`ALTER TABLE ${identifier(table)} `)}, @silca_lacks)`, "@silca_lacks <> ''"),
  ];
}
