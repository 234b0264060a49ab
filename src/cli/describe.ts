// Reports as people read them.
import { count, grouped, size } from '../base/wording.js';
import type {
  CacheSummary,
  Column,
  KeySummary,
  SumIndexReport,
  TableSummary,
  VerifyDatabaseReport,
  VerifyReport,
} from '../index.js';
import { STATES, TREATMENTS, isDerived } from '../table/columns.js';
import type { SignReport } from '../upkeep/sign.js';
import { describeIndex } from './plans.js';
import { alignColumns } from './print.js';
import { printable } from './terminal.js';

const BASES: Record<KeySummary['scheme'], string> = {
  packed: 'BGV, exact, 4096 values to a mask',
  silca: 'CKKS, one value to a mask',
  silcaz: 'BGV, exact, one value to a mask',
};

export function describeKey(key: KeySummary, cache?: CacheSummary): string {
  const plain = key.plainModulusBits > 0 ? `, ${key.plainModulusBits}-bit plaintext modulus` : '';
  const radices = key.radices > 0 ? `, ${key.radices} radices` : '';
  const wider = key.scheme === 'packed' ? '; wider numbers, up to 38 digits, take more room' : '';
  const lines = [
    ['Key', key.id],
    ['Home', key.home],
    [
      'Secret key',
      { present: 'present', locked: 'locked with a passphrase', absent: 'absent: this home can only encrypt' }[
        key.secretKey
      ],
    ],
    ['Scheme', `${key.scheme} (${BASES[key.scheme]})`],
    ['Parameters', `degree ${key.degree}, ${key.modulusBits}-bit modulus${plain}${radices}; SEAL's 128-bit level`],
    ['Range', `up to ${key.max} either side of zero${wider}`],
    ['Sums', `one ciphertext holds ${count(key.sumCapacity, 'value')} of the largest size; longer sums are split`],
    ['Storage', `${size(key.bytesPerValue)} a value`],
  ];
  if (key.errorBound > 0)
    lines.push(['Error bound', `${key.errorBound.toExponential(1)}, which decryption rounds away`]);
  if (cache) lines.push(['Cache', describeCache(cache)]);
  return alignColumns(lines).join('\n');
}

export function describeCache({ masks, values, bytes, foreignMasks }: CacheSummary): string {
  const copied =
    foreignMasks > 0 ? `; ${grouped(foreignMasks)} more were copied here: see \`silca cache adopt --help\`` : '';
  return `${count(values, 'value')} (${count(masks, 'mask')}, ${size(bytes)})${copied}`;
}

function byTreatment(columns: Column[]): string[][] {
  const named = (column: Column): string => (isDerived(column) ? `${column.name} = ${column.derive}` : column.name);
  return TREATMENTS.map((treatment) => [
    STATES[treatment],
    columns
      .filter((column) => column.treatment === treatment)
      .map(named)
      .join(', '),
  ]);
}

/** A line that has nothing to say is left out. */
function underHeading(heading: string, lines: string[][]): string {
  const details = alignColumns(lines.filter(([, text]) => text !== '')).map((line) => `  ${line}`);
  return [heading, ...details].map(printable).join('\n');
}

function describeTable({
  table,
  keyId,
  isOwnKey,
  bytes,
  rows = 0,
  loadedRows = 0,
  runs = 0,
  unsignedRuns = 0,
  columns = [],
  indexes = [],
  sumIndexes = [],
  problem,
}: TableSummary): string {
  const gone = loadedRows > rows ? `, and ${grouped(loadedRows - rows)} deleted or replaced` : '';
  const lines = [
    ['key', `${keyId} (${isOwnKey ? "this home's" : "not this home's"})`],
    problem === undefined ? ['rows', `${grouped(rows)}${gone}`] : ['unreadable', problem],
    ['size', size(bytes)],
    ['not signed', unsignedRuns > 0 ? `${grouped(unsignedRuns)} of ${count(runs, 'load')}` : ''],
    ...byTreatment(columns),
    ['indexes', indexes.map(describeIndex).join(', ')],
    ['sum indexes', sumIndexes.join(', ')],
  ];
  return underHeading(table, lines);
}

export function describeUnsigned({ table, columns, runs }: SignReport): string {
  const loads = runs.map(({ run, rows, isNew }) => [
    `load ${run}`,
    `${count(rows, 'row')}${isNew ? ', added since this home first met the table' : ''}`,
  ]);
  return underHeading(table, [...byTreatment(columns), ...loads]);
}

export function describeTables(tables: TableSummary[]): string {
  return tables.map(describeTable).join('\n\n') || 'There is no encrypted table in this database.';
}

export function describeSumIndexes({ table, sumIndexes }: SumIndexReport): string {
  return `Sum indexes of ${table}: ${sumIndexes.join(', ') || 'none'}.`;
}

export function describeVerified({ rows, loadedRows, equalsSource }: VerifyReport): string {
  const gone =
    rows < loadedRows ? ` ${grouped(loadedRows - rows)} more were loaded, and have been deleted or replaced.` : '';
  return `Found no damage${equalsSource ? ' and no difference from the source' : ''} in ${count(rows, 'row')}.${gone}`;
}

export function describeVerifiedDatabase({ tables, views }: VerifyDatabaseReport, hasSource: boolean): string {
  const lines = tables.map((report) => {
    const isAlone = hasSource && !report.equalsSource;
    return [printable(report.table), `${describeVerified(report)}${isAlone ? ' The source has no such table.' : ''}`];
  });
  return [...alignColumns(lines), `Checked ${count(tables.length, 'table')} and ${count(views.length, 'view')}.`].join(
    '\n',
  );
}
