// The SQL around the rows of a load. All three destinations use it, so it decides everything on the server, in
// statements that a stock client can send. One statement makes all the rows visible: a COMMIT, or a RENAME TABLE.
import { writeDocument } from '../base/document.js';
import type { PublicKey } from '../engine/keys.js';
import { MAX_RUNS, RUN, RUN_SPAN, type Run } from '../store/run.js';
import type { Column } from '../table/columns.js';
import { secondDecimals } from '../table/declared.js';
import { describeConflict } from './conflict.js';
import { MAX_RECORD_BYTES, recordShape } from './row-size.js';
import { POSITION, type Tables, createTables, scratchTablesOf, signature, storedNames, tablesOf } from './schema.js';
import { ALLOW_WIDE_ROWS, SESSION, WRITING } from './session.js';
import { hex, identifier, literal } from './sql.js';

export type Mode = 'create' | 'append' | 'replace';
export const PARTS = ['blocks', 'rows'] as const;
export type Part = (typeof PARTS)[number];

/** The connection that has begun a load, and the position from which its rows count. */
export interface Lead {
  connection: number;
  firstPosition: number;
}

/** How a failed check reads in the server's error. */
export const REFUSAL = /silca: (.*?)\. (.*\.)/;

const LOCK_WAIT_SECONDS = 3600;

/** What a packet may hold beside its statement. */
export const PACKET_SLACK_BYTES = 256;

/**
 * Stops the script unless `condition` holds. SIGNAL cannot be made conditional outside a stored program on both
 * servers, so the message rides on an invalid sql_mode, which must have no comma. @silca_ok keeps a client that
 * carries on after errors from doing harm.
 */
function check(condition: string, problem: string, remedy: string): string[] {
  return checkSaying(condition, literal(`silca: ${problem}. ${remedy}.`.replaceAll(',', '')));
}

/** The same with a message that the server puts together. It shows the first 200 characters. */
function checkSaying(condition: string, message: string): string[] {
  return [
    // A subquery of SET would lock what it reads, and so wait for other writers.
    `SELECT COALESCE(${condition}, 0) INTO @silca_pass`,
    'SET @silca_ok = @silca_ok AND @silca_pass',
    `SET sql_mode = IF(@silca_pass, @@sql_mode, ${message})`,
  ];
}

/** A server hangs up on a statement that is too long, so one that may be is announced by this check. */
export function checkPacket(statementBytes: number): string[] {
  const megabytes = Math.ceil((statementBytes + PACKET_SLACK_BYTES) / 2 ** 20);
  return check(
    `@@max_allowed_packet >= ${statementBytes + PACKET_SLACK_BYTES}`,
    'a statement is too long for this server so nothing was loaded',
    `Run SET GLOBAL max_allowed_packet = ${megabytes * 2 ** 20} and load again`,
  );
}

/** For a script, straight after each statement that adds rows. One that failed takes 1 off. */
export function tally(part: Part): string {
  return `SET @silca_${part} = @silca_${part} + ROW_COUNT()`;
}

export const CHECK_LOCAL_FILES: string[] = check(
  '@@local_infile',
  'this server has local_infile off',
  'Run SET GLOBAL local_infile = 1 or encrypt again with --db',
);

/** Runs the SQL that `expression` gives. A script that is cut short cannot run half of a prepared statement. */
function execute(expression: string, condition = 'TRUE'): string[] {
  return [
    `SET @silca_sql = IF(@silca_ok AND ${condition}, ${expression}, 'DO 0')`,
    'PREPARE silca FROM @silca_sql',
    'EXECUTE silca',
  ];
}

function about(table: string): string {
  return `TABLE_SCHEMA = DATABASE() AND TABLE_NAME = ${literal(table)}`;
}

function exists(table: string): string {
  return `EXISTS (SELECT 1 FROM information_schema.TABLES WHERE ${about(table)})`;
}

function drop(...sets: Tables[]): string {
  return `DROP TABLE IF EXISTS ${sets
    .flatMap(Object.values<string>)
    .map(identifier)
    .join(', ')}`;
}

export class Load {
  private readonly final: Tables;
  private readonly old: Tables;
  /** Where the rows go: a new table is built under another name. */
  private readonly target: Tables;
  private readonly lock: string;

  constructor(
    readonly table: string,
    readonly mode: Mode,
    private readonly key: PublicKey,
    private readonly columns: Column[],
    private readonly runId: string,
  ) {
    this.final = tablesOf(table);
    this.old = scratchTablesOf(table, 'old');
    this.target = mode === 'append' ? this.final : scratchTablesOf(table, 'new');
    this.lock = `SHA2(CONCAT('silca ', HEX(DATABASE()), ' ', ${literal(this.old.rows)}), 224)`;
  }

  /** Whether a client has to be told that the script is UTF-8 in order to find the ends of its identifiers. */
  get hasWideNames(): boolean {
    return /[^ -~]/.test([this.table, ...storedNames(this.columns)].join());
  }

  /** Whether the table is built under another name, where what has been committed is still out of sight. */
  get isStaged(): boolean {
    return this.mode !== 'append';
  }

  /** A staged table has no other run, so its positions are known beforehand. */
  get base(): number | undefined {
    return this.isStaged ? RUN_SPAN : undefined;
  }

  /** `conditions` are checks to make before anything is created. */
  begin(conditions: string[] = []): string[] {
    // The servers' own estimates of the widest row are a little higher than the truth.
    const isWide = recordShape(this.columns, this.key.parameters).most > 0.8 * MAX_RECORD_BYTES;
    const runId = hex(Buffer.from(this.runId, 'hex'));
    return [
      ...WRITING,
      ...(isWide ? [ALLOW_WIDE_ROWS] : []),
      'SET @silca_ok = 1, @b = NULL, @silca_rows = 0, @silca_blocks = 0',
      ...conditions,
      ...check('DATABASE() IS NOT NULL', 'no database is selected', 'Name one'),
      ...check(`GET_LOCK(${this.lock}, ${LOCK_WAIT_SECONDS})`, 'another load holds this table', 'Wait for it'),
      ...(this.mode === 'replace' ? [] : this.checkCompanions()),
      ...(this.mode === 'append' ? this.join() : this.stage()),
      'START TRANSACTION',
      ...execute(
        literal(
          `INSERT INTO ${identifier(this.target.runs)} (run, id) VALUES (${this.isStaged ? 1 : 'NULL'}, ${runId})`,
        ),
      ),
      `SELECT (SELECT run FROM ${identifier(this.target.runs)} WHERE id = ${runId} AND record IS NULL) INTO @silca_run`,
      ...check(`@silca_run < ${MAX_RUNS}`, 'this run is loaded already or the table has too many', 'Encrypt anew'),
      // Every statement has a position that starts from @b. While that is NULL no row can go in.
      `SET @b = IF(@silca_ok, @silca_run * ${RUN_SPAN}, NULL)`,
      // The open transaction now keeps the table from being replaced, so other writers may join in.
      ...(this.mode === 'append' ? [`DO RELEASE_LOCK(${this.lock})`] : []),
    ];
  }

  /** Readies another connection to carry rows of a staged table. */
  assist(lead: Lead): string[] {
    return [...WRITING, `SET @silca_ok = 1, @b = ${lead.firstPosition}`, ...this.checkLead(lead)];
  }

  /**
   * Commits some rows of a staged table. Once the lead's lock is gone, the staging name may be another load's. The open
   * transaction keeps the table in place, so if the lock is held now, these rows went into the right one.
   */
  commitPiece(lead: Lead): string[] {
    return [...this.checkLead(lead), 'COMMIT'];
  }

  insertInto(part: Part): string {
    return `INSERT INTO ${identifier(this.target[part])} VALUES\n`;
  }

  loadData(part: Part, file: string): string {
    const [position, ...others] =
      part === 'rows' ? [POSITION, ...storedNames(this.columns)] : ['first_row', 'col', 'c1'];
    return (
      `LOAD DATA LOCAL INFILE ${literal(file)} INTO TABLE ${identifier(this.target[part])} CHARACTER SET binary ` +
      `FIELDS TERMINATED BY X'09' ESCAPED BY X'5C' LINES TERMINATED BY X'0A' ` +
      `(@silca_at, ${others.map(identifier).join(', ')}, @silca_end) ` +
      `SET ${position} = IF(@silca_end IS NULL, NULL, @b + CAST(@silca_at AS SIGNED))`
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

  /** `counted` is what the server has reported taking. Without it the script has kept a `tally`. */
  finish(run: Run, counted?: Record<Part, number>): string[] {
    const { target, final, old } = this;
    const loaded = (part: Part): string | number => counted?.[part] ?? `@silca_${part}`;
    const complete = `${loaded('rows')} = ${run.rows} AND ${loaded('blocks')} = ${run.shared}`;
    const record = hex(Buffer.from(writeDocument(RUN, run)));
    const statements = [
      `UPDATE ${identifier(target.runs)} SET record = ${record} WHERE run = @silca_run AND @silca_ok`,
      'SET @silca_recorded = ROW_COUNT()',
      ...check(`@silca_recorded = 1 AND ${complete}`, 'rows are missing', 'Nothing was loaded'),
    ];
    if (this.mode === 'append') return [...statements, ...execute("'COMMIT'")];

    // RENAME TABLE commits, and swaps all the names at once.
    const parts = ['rows', 'blocks', 'runs'] as const;
    const move = (from: string, to: string): string => `${identifier(from)} TO ${identifier(to)}`;
    const aside = parts
      .filter((part) => part !== 'rows' || this.mode === 'replace')
      .map((part) => `IF(${exists(final[part])}, ${literal(`${move(final[part], old[part])}, `)}, '')`);
    const into = literal(parts.map((part) => move(target[part], final[part])).join(', '));
    return [
      ...statements,
      ...execute(`CONCAT('RENAME TABLE ', ${aside.join(', ')}, ${into})`),
      ...execute(literal(drop(old))),
      `DO RELEASE_LOCK(${this.lock})`,
    ];
  }

  /** Undoes a load that has begun. */
  abandon(): string[] {
    const isOurs = `IS_USED_LOCK(${this.lock}) = CONNECTION_ID()`;
    return [
      'ROLLBACK',
      'SET @silca_ok = 1',
      ...(this.mode === 'append' ? [] : execute(literal(drop(this.target)), isOurs)),
    ];
  }

  /** Makes the client at the far end of a pipe fail too. */
  fail(): string[] {
    return [...this.abandon(), ...check('FALSE', 'the encryption failed', 'Nothing was loaded')];
  }

  private checkLead({ connection }: Lead): string[] {
    const problem = 'the connection that began this load has ended so nothing was loaded';
    return check(`IS_USED_LOCK(${this.lock}) = ${connection}`, problem, 'Run the same command again');
  }

  /** Companions with no table are what DROP TABLE left, unless some table lacks its own: then it was only renamed. */
  private checkCompanions(): string[] {
    const here = 'FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE()';
    const hasStray = `EXISTS (SELECT 1 ${here} AND TABLE_COMMENT LIKE 'silca _ %' AND CHAR_LENGTH(TABLE_NAME) < 52 AND CONCAT(TABLE_NAME, '_silca_runs') NOT IN (SELECT TABLE_NAME ${here}))`;
    return check(
      `IF(${exists(this.final.runs)} AND NOT ${exists(this.table)}, NOT ${hasStray}, TRUE)`,
      'a table of this name seems to have been renamed without its _silca_blocks and _silca_runs',
      'Rename those too or pass --replace to drop them',
    );
  }

  private stage(): string[] {
    const name = this.table.replace(/[^\w$]/g, '_');
    const refusal = check(`NOT ${exists(this.table)}`, `table ${name} exists already`, 'Pass --append or --replace');
    const statements = [drop(this.target, this.old), ...createTables(this.target, this.key, this.columns)];
    return [...(this.mode === 'create' ? refusal : []), ...statements.flatMap((sql) => execute(literal(sql)))];
  }

  /** Creates the table if it is missing, and otherwise checks that these rows belong in it. */
  private join(): string[] {
    const expected = signature(this.key, this.columns);
    const startsWith = (text: string): string => `LEFT(@silca_comment, ${text.length}) = ${literal(text)}`;
    // The server would round a readable number with too many decimals, and say nothing.
    const rounded = this.columns.flatMap((column, i) => {
      const decimals = column.type === 'number' ? column.decimals : secondDecimals(column.sql);
      if (column.treatment !== 'clear' || decimals === undefined) return [];
      return [`ORDINAL_POSITION = ${i + 2} AND COALESCE(NUMERIC_SCALE, DATETIME_PRECISION) < ${decimals}`];
    });
    const fits = `NOT EXISTS (SELECT 1 FROM information_schema.COLUMNS WHERE ${about(this.table)} AND (${['FALSE', ...rounded].join(' OR ')}))`;
    const same = 'Give every writer the same --schema';
    return [
      `SET @silca_new = NOT ${exists(this.table)}`,
      ...[drop(this.final), ...createTables(this.final, this.key, this.columns)].flatMap((sql) =>
        execute(literal(sql), '@silca_new'),
      ),
      `SET @silca_comment = (SELECT TABLE_COMMENT FROM information_schema.TABLES WHERE ${about(this.table)})`,
      ...check(startsWith('silca '), 'the table was not made by silca', 'Choose another --table or pass --replace'),
      ...check(startsWith(expected.version), 'the table has a newer format version', 'Upgrade silca'),
      ...check(startsWith(expected.key), 'wrong key: the table is encrypted under another', 'Use the home of that key'),
      `SELECT (SELECT CONVERT(record USING utf8mb4) FROM ${identifier(this.final.runs)} WHERE record IS NOT NULL LIMIT 1) INTO @silca_record`,
      ...checkSaying(startsWith(expected.whole), describeConflict('@silca_record', this.columns)),
      ...check(fits, 'the schema conflicts: a readable column has more decimals than the table holds', same),
    ];
  }
}

/** Statements as a script for a stock client. */
export function script(statements: string[]): string {
  return statements.map((sql) => `${sql};\n`).join('');
}

export function scriptHeader(load: Load, conditions?: string[]): string {
  // \C is a command to the client. Under GBK or Shift JIS it could take a closing backtick for half a character.
  return `-- silca script, version 1\n${load.hasWideNames ? '/*!\\C utf8mb4 */;\n' : ''}${script([...SESSION, ...load.begin(conditions)])}`;
}
