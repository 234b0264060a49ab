import { SilcaError } from '../errors.js';
import { type DatabaseOptions, resolveAddress } from '../mysql/address.js';
import { Database } from '../mysql/connection.js';
import type { Load } from '../mysql/load.js';
import type { Observer } from '../observer.js';
import { FILES } from '../store/manifest.js';
import type { Run } from '../store/run.js';
import type { Sink } from './sink.js';
import type { Encoded } from './worker.js';

/** Each block is a statement of its own, sent whole, so a slow producer never stalls the server in mid-statement. */
export class DatabaseSink implements Sink {
  private database?: Database;
  private takesFiles = false;

  constructor(
    private readonly load: Load,
    private readonly options: DatabaseOptions & Observer,
  ) {}

  async open(): Promise<'inserts' | 'lines'> {
    const database = (this.database = await Database.connect(await resolveAddress(this.options), true));
    await database.execute(this.load.begin());
    this.takesFiles = Number((await database.query('SELECT @@local_infile'))[0][0]) === 1;
    if (!this.takesFiles)
      this.options.onNote?.('The server has local_infile off, so the rows go in as INSERTs, which is slower.');
    return this.takesFiles ? 'lines' : 'inserts';
  }

  async write(encoded: Encoded): Promise<void> {
    const database = this.database as Database;
    for (const part of ['blocks', 'rows'] as const) {
      for (const bytes of encoded[part]) {
        if (!this.takesFiles) await database.query(Buffer.from(bytes).toString());
        else if ((await database.loadData(this.load.loadData(part, FILES[part]), bytes)).warningStatus > 0) {
          const [[, , warning]] = await database.query('SHOW WARNINGS LIMIT 1');
          const problem = `${database.label}: a row does not fit table ${this.load.table}: ${String(warning)}`;
          throw new SilcaError('database', problem, 'Nothing was loaded. Widen the column, or load a new table.');
        }
      }
    }
  }

  async commit(run: Run): Promise<void> {
    await this.database?.execute(this.load.finish(run));
    await this.database?.close();
  }

  async abandon(): Promise<void> {
    await this.database?.execute(this.load.abandon()).finally(() => this.database?.close());
  }
}
