import { SilcaError } from '../base/errors.js';
import type { Database } from '../mysql/connect/connection.js';
import { REPEATED_KEY } from '../mysql/connect/failures.js';
import type { Load, Part } from '../mysql/load/load.js';
import { checkPacket } from '../mysql/load/script.js';
import { FILES } from '../store/manifest.js';

/** What a server takes. */
export interface Intake {
  takesFiles: boolean;
  packetBytes: number;
}

/** Clusters and binary logs limit the size of a transaction. */
const PIECE_BYTES = 32 << 20;

const ER_DUP_ENTRY = 1062;

/** One of the connections that carry a load's rows. */
export class Loader {
  readonly counted: Record<Part, number> = { rows: 0, blocks: 0 };
  private uncommittedBytes = 0;

  /** `commit` ends a piece. An append has none: it is one transaction. */
  constructor(
    readonly database: Database,
    private readonly load: Load,
    private readonly intake: Intake,
    private readonly commit?: string[],
  ) {}

  /** The bytes are whole lines, or one INSERT. */
  async send(part: Part, bytes: Buffer): Promise<void> {
    const rows = this.intake.takesFiles ? await this.sendLines(part, bytes) : await this.sendInsert(bytes);
    this.counted[part] += rows;
    this.uncommittedBytes += bytes.length;
    if (this.uncommittedBytes >= PIECE_BYTES) await this.endPiece();
  }

  async endPiece(): Promise<void> {
    this.uncommittedBytes = 0;
    await this.database.execute(this.commit ?? []);
  }

  private async sendInsert(statement: Buffer): Promise<number> {
    if (statement.length > this.intake.packetBytes) await this.database.execute(checkPacket(statement.length));
    return this.database.change(statement.toString());
  }

  private async sendLines(part: Part, lines: Buffer): Promise<number> {
    const { database, load } = this;
    const statement = load.loadData(part, FILES[part]);
    const { warningStatus, affectedRows } = await database.loadData(statement, lines, this.intake.packetBytes);
    if (warningStatus === 0) return affectedRows;
    const [, code, warning = 'the server keeps no warnings'] =
      (await database.query('SHOW WARNINGS LIMIT 1')).at(0) ?? [];
    const problem = `${database.label}: a row does not fit table ${load.table}: ${String(warning).replace(/\p{Cc}/gu, ' ')}`;
    if (Number(code) === ER_DUP_ENTRY) throw new SilcaError('database', problem, REPEATED_KEY);
    throw new SilcaError('database', problem, 'Nothing was loaded. Widen the column, or load a new table.');
  }
}
