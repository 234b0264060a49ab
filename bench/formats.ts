// The same table in other formats, in and out, with no database.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { inspect, keygen } from '../dist/index.js';
import { writeLineitem } from './datasets.js';
import { type Report, type Setting, type Timing, race, silcaProcess } from './measure.js';
import { timingTable } from './tables.js';

/** DuckDB writes the table with the types that TPC-H declares. */
async function convert(text: string, home: string, format: string, path: string): Promise<void> {
  const { columns } = await inspect(text, { home });
  const types = columns.map((column) => {
    const number = column.type === 'number' && column.decimals > 0 ? 'DECIMAL(15,2)' : 'BIGINT';
    return `${column.name}: '${{ number, date: 'DATE', text: 'VARCHAR' }[column.type]}'`;
  });
  const table = `read_csv('${text}', delim = '|', header = false, columns = {${types.join()}, last: 'VARCHAR'})`;
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  await connection.run(`COPY (SELECT * EXCLUDE (last) FROM ${table}) TO '${path}' (FORMAT ${format})`);
  connection.closeSync();
  instance.closeSync();
}

export async function formats({ scratch, lineitem, copies, repeats }: Setting): Promise<Report> {
  const [home, out, parquet, json] = ['formats', 'out', 'lineitem.parquet', 'lineitem.jsonl'].map((name) =>
    join(scratch, name),
  );
  const tenth = writeLineitem(join(scratch, 'formats-tenth', 'lineitem.tbl'), copies / 10).path;
  await keygen({ home });
  await convert(lineitem.path, home, 'parquet', parquet);
  await convert(tenth, home, 'json', json);
  const silca = (...args: string[]): Promise<Timing> => silcaProcess(scratch, home, args);
  const encrypt = (path: string, text: string) => async (): Promise<Timing> => {
    const offline = await silca('warm', '--for', text);
    return { ...(await silca('encrypt', path)), offlineSeconds: offline.seconds };
  };
  await silca('encrypt', tenth, '--out', out);
  const decrypt = (format: string) => (): Promise<Timing> => silca('decrypt', out, '--format', format);
  const f = await race(repeats, {
    text: encrypt(lineitem.path, lineitem.path),
    parquet: encrypt(parquet, lineitem.path),
    tenth: encrypt(tenth, tenth),
    json: encrypt(json, tenth),
    toCsv: decrypt('csv'),
    toJson: decrypt('jsonl'),
    toParquet: decrypt('parquet'),
  });
  for (const path of [out, parquet, json, tenth]) rmSync(path, { recursive: true });
  const rows = timingTable([
    ['`silca encrypt` of text, warm', f.text],
    ['the same of Parquet', f.parquet, ['text', f.text]],
    ['a tenth of the rows, of text', f.tenth],
    ['the same of JSON Lines', f.json, ['text', f.tenth]],
    ['`silca decrypt` of that tenth, as CSV', f.toCsv],
    ['the same as JSON Lines', f.toJson, ['CSV', f.toCsv]],
    ['the same as Parquet', f.toParquet, ['CSV', f.toCsv]],
  ]);
  return { figures: f, tables: { formats: rows } };
}
