// Gets the values of every group: with the plugin where that is possible and pays, and otherwise by fetching rows.
import { decryptAnswer } from '../engine/answer.js';
import { add } from '../engine/integers.js';
import { OverCapacity, type Scheme } from '../engine/scheme.js';
import { within } from '../errors.js';
import { DatabaseError, type FieldInfo, type Row } from '../mysql/connection.js';
import { SORTED_BYTES } from '../mysql/session.js';
import type { Value } from '../table/csv.js';
import { PLUGIN_VERSION, PROBE } from '../udf/functions.js';
import { type Batch, type Inputs, collationKey } from './inputs.js';
import { Program } from './program.js';
import { type Grouping, groupedSql, packedSumSql, wholeSumSql } from './sum-sql.js';
import { type Datum, type Numeric, numeric, toNumeric } from './values.js';

/** How the query talks to the server and to its user. */
export interface Session {
  scheme: Scheme;
  /** A row has the statement's fields, bytes among them in hex, and then what `inputs` wants decrypted. */
  stream(sql: string, inputs?: Inputs): AsyncIterable<Batch>;
  /** For questions about the server or the data, which are no part of the answer. */
  probe(sql: string): Promise<Row[]>;
  describe(sql: string): Promise<FieldInfo[]>;
  note(text: string): void;
  usesPlugin: boolean;
}

/** A packed answer takes 47 kB, which is what about a thousand fetched rows take. */
const SAMPLE_ROWS = 65_536;
const FEW_GROUPS = 32;
const TINY_GROUP_ROWS = 128;
const MOST_GROUPS = 2048;

export class Groups {
  private readonly values = new Map<string, Datum[]>();

  constructor(
    private readonly program: Program,
    private readonly grouping: Grouping,
    private readonly session: Session,
  ) {}

  async gather(): Promise<Datum[][]> {
    if (this.program.sums.length === 0) await this.fetchGroups();
    else {
      const obstacle = (await this.findObstacle()) ?? (await this.sumOnServer());
      if (obstacle !== undefined) {
        this.session.note(`${obstacle}, so the rows are fetched and added up here.`);
        this.values.clear();
        await this.fetchGroups();
        await this.sumHere();
      }
    }
    return [...this.values.values()];
  }

  private get isPacked(): boolean {
    return this.session.scheme.parameters.scheme === 'packed';
  }

  private async findObstacle(): Promise<string | undefined> {
    const { session, grouping } = this;
    if (!session.usesPlugin) return 'The plugin is turned off';
    const version = await session.probe(`SELECT ${PROBE}()`).catch((error: unknown) => {
      if (error instanceof DatabaseError && error.code?.startsWith('ER_')) return undefined;
      throw error;
    });
    if (!version) return 'The server has no Silca plugin (see `silca udf install`)';
    if (Number(String(version[0][0])) !== PLUGIN_VERSION) {
      return "The server's Silca plugin is of another release (reinstall it with `silca udf install`)";
    }
    if (this.program.sums.some(({ hasQuotient }) => hasQuotient)) return 'A sum holds a quotient';
    if (grouping.groups.length === 0) return undefined;
    const fields = await session.describe(`SELECT ${grouping.groups.join(', ')} ${grouping.source} LIMIT 0`);
    if (fields.some(({ columnLength = 0 }) => columnLength > SORTED_BYTES))
      return 'The groups are texts too long for the server to sort';
    if (!this.isPacked) return undefined;

    const names = grouping.groups.map((_, i) => `g${i}`);
    const sample = `SELECT ${grouping.groups.map((sql, i) => `${sql} AS ${names[i]}`).join(', ')} ${grouping.source} LIMIT ${SAMPLE_ROWS}`;
    const sizes = groupedSql(['COUNT(*) AS n'], { source: `FROM (${sample}) AS s`, groups: names });
    const [groups, rows] = (await session.probe(`SELECT COUNT(*), SUM(n) FROM (${sizes}) AS sizes`))[0].map(Number);
    return groups > FEW_GROUPS && rows < groups * TINY_GROUP_ROWS ? 'The groups are many and small' : undefined;
  }

  /** Returns why not, if the plugin turns out to be unable to. */
  private async sumOnServer(): Promise<string | undefined> {
    const { program, grouping, session, isPacked } = this;
    const terms = program.sums.flatMap(({ terms, weighted }) => terms.map((term) => ({ ...term, place: weighted })));
    // One pass over the table gives the readable values too, if they can be put together from blocks.
    const { fetches } = program.inputs;
    let carriesFetches = !isPacked || fetches.every(({ staged }) => staged);
    if (!carriesFetches) await this.fetchGroups();

    try {
      for (const relation of new Set(terms.map(({ column }) => column.relation))) {
        const own = terms.filter(({ column }) => column.relation === relation);
        const carried = carriesFetches ? fetches : [];
        const sql = isPacked
          ? `${packedSumSql(carried, own, grouping)} LIMIT ${MOST_GROUPS + 1}`
          : wholeSumSql(carried, own, grouping);
        // The connection is of use for another statement only if this one is read to its end.
        const batches: Batch[] = [];
        for await (const batch of session.stream(sql, carriesFetches ? program.inputs : undefined)) batches.push(batch);
        for (const batch of batches) {
          if (carriesFetches) this.keep(batch);
          if (isPacked && this.values.size > MOST_GROUPS) return 'The groups are very many';
          for (const row of batch.rows) {
            row.slice(batch.fields.length - own.length, batch.fields.length).forEach((answer, i) => {
              const { column, place } = own[i];
              const decrypt = (): Numeric =>
                numeric(decryptAnswer(session.scheme, Buffer.from(String(answer).slice(2), 'hex')));
              if (answer !== null)
                this.addTo(row, carried.length, place, within(`the sum of ${column.column.name}`, decrypt));
            });
          }
        }
        carriesFetches = false;
      }
    } catch (error) {
      if (error instanceof OverCapacity) return 'A sum is too large for one ciphertext';
      if (
        error instanceof DatabaseError &&
        error.code === 'SILCA' &&
        /weight|scales|parts|38 digits|too often/.test(error.problem)
      ) {
        return 'The plugin cannot take these weights';
      }
      throw error;
    }
    return undefined;
  }

  private async fetchGroups(): Promise<void> {
    const list = [
      ...this.program.inputs.fetches.map(({ sql }) => sql),
      ...this.grouping.groups.map(collationKey),
      'COUNT(*)',
    ];
    for await (const batch of this.session.stream(groupedSql(list, this.grouping), this.program.inputs))
      this.keep(batch);
  }

  private async sumHere(): Promise<void> {
    const { program, grouping, session } = this;
    const rowwise = new Program(program.blind);
    const terms = program.sums.map(({ argument }) => rowwise.term(argument));
    const { fetches } = rowwise.inputs;
    const list = [...fetches.map(({ sql }) => sql), ...grouping.groups.map(collationKey)];
    for await (const batch of session.stream(`SELECT ${list.join(', ')} ${grouping.source}`, rowwise.inputs)) {
      rowwise.inputs.values(batch).forEach((values, i) => {
        const group = this.groupOf(batch.rows[i], fetches.length);
        terms.forEach((term, k) => accumulate(group, program.sums[k].whole, term(values)));
      });
    }
  }

  private keep(batch: Batch): void {
    const { inputs } = this.program;
    inputs.values(batch).forEach((values, i) => {
      const key = this.keyOf(batch.rows[i], inputs.fetches.length);
      if (this.values.has(key)) throw unstableGroups();
      this.values.set(key, values);
    });
  }

  private addTo(row: Value[], keyAt: number, place: number, amount: Numeric): void {
    accumulate(this.groupOf(row, keyAt), place, amount);
  }

  private groupOf(row: Value[], keyAt: number): Datum[] {
    const group = this.values.get(this.keyOf(row, keyAt));
    if (!group) throw unstableGroups();
    return group;
  }

  private keyOf(row: Value[], at: number): string {
    return row
      .slice(at, at + this.grouping.groups.length)
      .map((field) => field ?? 'null')
      .join();
  }
}

function accumulate(group: Datum[], place: number, amount: Datum): void {
  const sum = group[place] as Numeric | null;
  if (amount !== null) group[place] = numeric(sum ? add(sum, toNumeric(amount)) : toNumeric(amount));
}

function unstableGroups(): DatabaseError {
  return new DatabaseError(
    undefined,
    'the groups of this query cannot be told apart',
    'Group by exact, repeatable expressions.',
  );
}
