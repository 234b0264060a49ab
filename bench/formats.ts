// The same table in other formats, in and out, with no database.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { inspect, keygen } from '../dist/index.js';
import { type Report, type Setting, type Timing, race, silcaProcess } from './measure.js';
import { timingTable } from './tables.js';

/** DuckDB writes the table with the types that TPC-H declares. */
async function convert(text: string, home: string, targets: Record<string, string>): Promise<void> {
  const { columns } = await inspect(text, { home });
  const types = columns.map((column) => {
    const number = column.type === 'number' && column.decimals > 0 ? 'DECIMAL(15,2)' : 'BIGINT';
    return `${column.name}: '${{ number, date: 'DATE', text: 'VARCHAR' }[column.type]}'`;
  });
  const table = `read_csv('${text}', delim = '|', header = false, columns = {${types.join()}, last: 'VARCHAR'})`;
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  for (const [format, path] of Object.entries(targets)) {
    await connection.run(`COPY (SELECT * EXCLUDE (last) FROM ${table}) TO '${path}' (FORMAT ${format})`);
  }
  connection.closeSync();
  instance.closeSync();
}

export async function formats({ scratch, lineitem, repeats }: Setting): Promise<Report> {
  const [home, out, parquet, json] = ['formats', 'out', 'lineitem.parquet', 'lineitem.jsonl'].map((name) =>
    join(scratch, name),
  );
  await keygen({ home });
  await convert(lineitem.path, home, { parquet, json });
  const silca = (...args: string[]): Promise<Timing> => silcaProcess(scratch, home, args);
  const encrypt = (path: string) => async (): Promise<Timing> => {
    await silca('warm', '--for', lineitem.path);
    return silca('encrypt', path);
  };
  await silca('encrypt', parquet, '--out', out);
  const decrypt = (format: string) => (): Promise<Timing> => silca('decrypt', out, '--format', format);
  const f = await race(repeats, {
    text: encrypt(lineitem.path),
    parquet: encrypt(parquet),
    json: encrypt(json),
    toCsv: decrypt('csv'),
    toJson: decrypt('jsonl'),
    toParquet: decrypt('parquet'),
  });
  for (const path of [out, parquet, json]) rmSync(path, { recursive: true });
  const rows = timingTable([
    ['`silca encrypt` of text, warm', f.text],
    ['the same of Parquet', f.parquet, ['text', f.text]],
    ['the same of JSON Lines', f.json, ['text', f.text]],
    ['`silca decrypt` of a folder, as CSV', f.toCsv],
    ['the same as JSON Lines', f.toJson, ['CSV', f.toCsv]],
    ['the same as Parquet', f.toParquet, ['CSV', f.toCsv]],
  ]);
  return { figures: f, tables: { formats: rows } };
}
