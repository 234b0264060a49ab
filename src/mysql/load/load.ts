// The SQL around the rows of a load. All three destinations use it, so it decides everything on the server, in
// statements that a stock client can send. One statement makes all the rows visible: a COMMIT, or a RENAME TABLE.
import { writeDocument } from '../../base/document.js';
import { MAX_RUNS, RUN, RUN_SPAN, type Run } from '../../store/run.js';
import { type Column, isInvisible, typeOf } from '../../table/columns.js';
import { POSITION, type Tables, scratchStem, scratchTablesOf, storedNames, tablesOf } from '../catalog/schema.js';
import { SESSION, WRITING } from '../connect/session.js';
import { hex, identifier, literal } from '../sql.js';
import { checkCompanions, checkReplaceable } from './bystanders.js';
import { createCompanions, createRows, needsConverting } from './create.js';
import { COMMIT_EACH_STATEMENT, READ_LIMIT, checkTransaction, transactionBytes } from './group.js';
import { addMissingIndexes, addMissingSumColumns, buildIndexes, indexedNames } from './indexes.js';
import { checkFit, checkSeconds, createIfMissing, hold } from './join.js';
import type { Bulk, Claimant, LoadPlan, Mode } from './plan.js';
import { check, execute, exists, script, shown } from './script.js';
import { type Move, dropLeftovers, dropScratch, movesOf, swap } from './swap.js';
import { createIncoming, findKey, merge } from './upsert.js';
import { allowWideRows } from './wide.js';

export const PARTS = ['blocks', 'rows'] as const;
export type Part = (typeof PARTS)[number];

/** The connection that has begun a load, and the position from which its rows count. */
export interface Lead {
  connection: number;
  firstPosition: number;
}

/** What is known once all the rows have been written. */
export interface Written extends Bulk {
  /** For each column, the most decimals of a second among its texts. */
  secondDecimals: number[];
}

const LOCK_WAIT_SECONDS = 3600;

/** SQL for the name of the lock that a table's loads take turns with, on one server. Every release has the same. */
export function lockOf(table: string): string {
  return `SHA2(CONCAT('silca ', HEX(DATABASE()), ' ', ${literal(scratchStem(table, 'old'))}), 224)`;
}

export function takeLock(table: string): string[] {
  return check(`GET_LOCK(${lockOf(table)}, ${LOCK_WAIT_SECONDS})`, 'another load holds this table', 'Wait for it');
}

/** For a script, straight after each statement that adds rows. One that failed takes 1 off. */
export function tally(part: Part): string {
  return `SET @silca_${part} = @silca_${part} + ROW_COUNT()`;
}

/** Whether the table may take its name. */
export function checkPlace(plan: Claimant): string[] {
  const { table, mode } = plan;
  const isMissing = `NOT ${exists(table)}`;
  if (mode === 'replace') return checkReplaceable(plan);
  const remedy = plan.others ? 'Pass --replace' : 'Pass --append or --replace';
  const refusal = mode === 'create' ? check(isMissing, `table ${shown(table)} exists already`, remedy) : [];
  return [...checkCompanions(tablesOf(table), isMissing), ...refusal];
}

export class Load {
  readonly table: string;
  readonly mode: Mode;
  private readonly final: Tables;
  private readonly old: Tables;
  /** Where the rows go: a new table is built under another name. */
  readonly target: Tables;
  private readonly lock: string;

  constructor(private readonly plan: LoadPlan) {
    const { table, mode, runId } = plan;
    this.table = table;
    this.mode = mode;
    this.final = tablesOf(table);
    this.old = scratchTablesOf(table, 'old', runId);
    this.target = this.isStaged ? scratchTablesOf(table, 'new', runId) : { ...this.final };
    if (mode === 'upsert') this.target.rows = `silca_incoming_${runId.slice(0, 16)}`;
    this.lock = lockOf(table);
  }

  /** Whether a client has to be told that the script is UTF-8 in order to find the ends of its identifiers. */
  get hasWideNames(): boolean {
    return /[^ -~]/.test([this.table, ...storedNames(this.plan.columns)].join());
  }

  /** Whether the table is built under another name, where what has been committed is still out of sight. */
  get isStaged(): boolean {
    return this.mode === 'create' || this.mode === 'replace';
  }

  /** A staged table has no other run, so its positions are known beforehand. */
  get base(): number | undefined {
    return this.isStaged ? RUN_SPAN : undefined;
  }

  /** `conditions` are checks to make before anything is created. */
  begin(conditions: string[] = []): string[] {
    const { plan } = this;
    const runId = hex(Buffer.from(plan.runId, 'hex'));
    const isMissing = `NOT ${exists(this.table)}`;
    return [
      ...WRITING,
      'SET @silca_ok = 1, @b = NULL, @silca_rows = 0, @silca_blocks = 0',
      READ_LIMIT,
      ...conditions,
      ...this.checkBulk(plan.bulk),
      ...check('DATABASE() IS NOT NULL', 'no database is selected', 'Name one'),
      ...takeLock(this.table),
      ...checkPlace(plan),
      ...allowWideRows(plan, this.mode === 'append' ? `(${isMissing})` : 'TRUE'),
      ...(this.isStaged ? this.stage() : this.join()),
      'START TRANSACTION',
      ...(this.isStaged ? [] : hold(this.table)),
      ...execute(
        literal(
          `INSERT INTO ${identifier(this.target.runs)} (run, id) VALUES (${this.isStaged ? 1 : 'NULL'}, ${runId})`,
        ),
      ),
      `SELECT (SELECT run FROM ${identifier(this.target.runs)} WHERE id = ${runId} AND record IS NULL) INTO @silca_run`,
      ...check(`@silca_run < ${MAX_RUNS}`, 'this run is loaded already or the table has too many', 'Encrypt anew'),
      // Every statement has a position that starts from @b. While that is NULL no row can go in.
      `SET @b = IF(@silca_ok, @silca_run * ${RUN_SPAN}, NULL)`,
      // The open transaction now keeps the table from being replaced, so other appends may join in.
      ...(this.mode === 'append' ? [`DO RELEASE_LOCK(${this.lock})`] : []),
      ...(this.isStaged ? [COMMIT_EACH_STATEMENT] : []),
    ];
  }

  /** Readies another connection to carry rows of a staged table. */
  assist(lead: Lead): string[] {
    return [
      ...WRITING,
      `SET @silca_ok = 1, @b = ${lead.firstPosition}`,
      ...this.checkLead(lead),
      READ_LIMIT,
      COMMIT_EACH_STATEMENT,
    ];
  }

  /** Commits some rows of a staged table, unless the load has lost its lock, and so can no longer finish. */
  commitPiece(lead: Lead): string[] {
    return [...this.checkLead(lead), 'COMMIT'];
  }

  /** A table may have more columns than these: added by others, or for a sum index. Some may be invisible. */
  insertInto(part: Part): string {
    const { columns, sumColumns } = this.plan;
    const hasMore = !this.isStaged || sumColumns.length > 0 || columns.some(isInvisible);
    const names = hasMore ? ` (${this.namesIn(part).map(identifier).join(', ')})` : '';
    return `INSERT INTO ${identifier(this.target[part])}${names} VALUES\n`;
  }

  loadData(part: Part, file: string): string {
    const [position, ...others] = this.namesIn(part).map(identifier);
    // The file is read as bytes. A table that is in use may have types that this load knows nothing of.
    const mayNeedIt = (column: Column): boolean =>
      needsConverting(column) || (!this.isStaged && column.treatment === 'clear' && typeOf(column).kind === 'text');
    const converted = part === 'rows' ? this.plan.columns.map(mayNeedIt) : [];
    const isConverted = (i: number): boolean => converted.at(i) === true;
    const fields = others.map((name, i) => (isConverted(i) ? `@silca_field_${i}` : name));
    const conversions = others.flatMap((name, i) =>
      isConverted(i) ? `, ${name} = CONVERT(${fields[i]} USING utf8mb4)` : [],
    );
    return (
      `LOAD DATA LOCAL INFILE ${literal(file)} INTO TABLE ${identifier(this.target[part])} CHARACTER SET binary ` +
      `FIELDS TERMINATED BY X'09' ESCAPED BY X'5C' LINES TERMINATED BY X'0A' ` +
      `(@silca_at, ${fields.join(', ')}, @silca_end) ` +
      `SET ${position} = IF(@silca_end IS NULL, NULL, @b + CAST(@silca_at AS SIGNED))${conversions.join('')}`
    );
  }

  /** LOAD DATA LOCAL turns errors into warnings, and would put a NULL position in as zero. */
  loadDataChecked(part: Part, file: string): string[] {
    return [
      ...check('@b IS NOT NULL', 'the load has not begun', 'See the first error'),
      this.loadData(part, file),
      `${tally(part)}, @silca_warnings = @@warning_count`,
      ...check('@silca_warnings = 0', `${file} is damaged or does not fit the table`, 'Nothing was loaded'),
    ];
  }

  /** Checks that Group Replication would take a folder. A file is one statement, even for a table that is staged. */
  checkFiles(bulk: Bulk): string[] {
    if (!this.isStaged) return this.plan.bulk ? [] : this.checkBulk(bulk);
    return checkTransaction(transactionBytes(bulk, { ...this.plan, indexes: [] }), 'Encrypt again with --db');
  }

  /** All but the last step. `counted` is what the server has reported taking. Without it the script has kept a `tally`. */
  finish(run: Run, written: Written, counted?: Record<Part, number>): string[] {
    const { target, table } = this;
    const { columns, indexes } = this.plan;
    const loaded = (part: Part): string | number => counted?.[part] ?? `@silca_${part}`;
    const complete = `${loaded('rows')} = ${run.rows} AND ${loaded('blocks')} = ${run.shared}`;
    const record = hex(Buffer.from(writeDocument(RUN, run)));
    return [
      ...check(complete, 'rows are missing', 'Nothing was loaded'),
      ...(this.plan.bulk ? [] : this.checkBulk(written)),
      ...checkSeconds(this.isStaged ? target.rows : table, columns, written.secondDecimals),
      ...(this.mode === 'upsert' ? merge(target.rows, table, storedNames(columns), run.rows) : []),
      // If the server has rolled the transaction back, the run is gone with it.
      `UPDATE ${identifier(target.runs)} SET record = ${record} WHERE run = @silca_run AND @silca_ok`,
      'SET @silca_recorded = ROW_COUNT()',
      ...check('@silca_recorded = 1', 'rows are missing', 'Nothing was loaded'),
      ...(this.isStaged ? buildIndexes(target.rows, indexes, columns) : []),
    ];
  }

  /** Of a table that is staged. */
  get moves(): Move[] {
    return movesOf(this.target, this.final, this.old, this.mode === 'replace');
  }

  /** A table that is to be replaced may have been added to, or renamed, while the load ran. */
  checkAgain(): string[] {
    return this.mode === 'replace' ? checkReplaceable(this.plan) : [];
  }

  /** Makes the rows visible. */
  publish(): string[] {
    const release = `DO RELEASE_LOCK(${this.lock})`;
    if (this.mode === 'append') return execute("'COMMIT'");
    if (this.mode === 'upsert') return [...execute("'COMMIT'"), release];
    return [...this.checkAgain(), ...swap(this.moves), ...dropScratch(this.moves), release];
  }

  /** Undoes a load that has begun. */
  abandon(): string[] {
    return ['ROLLBACK', 'SET @silca_ok = 1', ...(this.isStaged ? dropScratch(this.moves) : [])];
  }

  /** Makes the client at the far end of a pipe fail too. */
  fail(): string[] {
    return [...this.abandon(), ...check('FALSE', 'the encryption failed', 'Nothing was loaded')];
  }

  /** Checks that Group Replication would take a load that is one transaction. */
  private checkBulk(bulk: Bulk | undefined): string[] {
    if (!bulk || this.isStaged) return [];
    // The log of an update has the row before and after.
    const images = this.mode === 'upsert' ? 2 : 1;
    return checkTransaction(images * transactionBytes(bulk, this.plan));
  }

  private checkLead({ connection }: Lead): string[] {
    const problem = 'the connection that began this load has ended so nothing was loaded';
    return check(`IS_USED_LOCK(${this.lock}) = ${connection}`, problem, 'Run the same command again');
  }

  private namesIn(part: Part): string[] {
    return part === 'rows' ? [POSITION, ...storedNames(this.plan.columns)] : ['first_row', 'col', 'c1'];
  }

  private stage(): string[] {
    return [...dropLeftovers(this.table), ...createCompanions(this.target), ...createRows(this.target.rows, this.plan)];
  }

  private join(): string[] {
    const { table, final, plan } = this;
    const { key, columns, indexes } = plan;
    const joining = [
      ...createIfMissing(final, plan),
      ...checkFit(final, key, columns),
      ...addMissingIndexes(table, indexes, columns),
      ...addMissingSumColumns(table, plan.sumColumns),
    ];
    if (this.mode === 'append') return joining;
    const unique = indexes.find(({ kind }) => kind === 'unique');
    return [
      ...findKey(table, unique && indexedNames(unique, columns)),
      ...joining,
      ...createIncoming(this.target.rows, table, storedNames(columns)),
    ];
  }
}

export function scriptHeader(load: Load, conditions?: string[]): string {
  // \C is a command to the client. Under GBK or Shift JIS it could take a closing backtick for half a character.
  return `-- silca script, version 1\n${load.hasWideNames ? '/*!\\C utf8mb4 */;\n' : ''}${script([...SESSION, ...load.begin(conditions)])}`;
}
