// Conditions and refusals in plain SQL, so that a stock client can run a load that decides everything on the server.
import { about, literal } from '../sql.js';

/** What a packet may hold beside its statement. */
export const PACKET_SLACK_BYTES = 256;

/**
 * Stops the script unless `condition` holds. SIGNAL cannot be made conditional outside a stored program on both
 * servers, so the message rides on an invalid sql_mode, which must have no comma. @silca_ok keeps a client that
 * carries on after errors from doing harm.
 */
export function check(condition: string, problem: string, remedy: string): string[] {
  return checkSaying(condition, literal(`silca: ${problem}. ${remedy}.`.replaceAll(',', '')));
}

/** The same with a message that the server puts together. It shows the first 200 characters. */
export function checkSaying(condition: string, message: string): string[] {
  // A subquery of SET would lock what it reads, and so wait for other writers.
  return [`SELECT COALESCE(${condition}, 0) INTO @silca_pass`, ...stopUnlessPassed(message)];
}

/** Stops the script if the query gives a name, which takes the place of % in `problem`. */
export function checkNone(query: string, problem: string, remedy: string): string[] {
  const name = "REPLACE(REPLACE(CONVERT(@silca_name USING utf8mb4), ',', '_'), '.', '_')";
  return [
    `SELECT name, name IS NULL INTO @silca_name, @silca_pass FROM (SELECT (${query}) AS name) AS found`,
    ...stopUnlessPassed(`REPLACE(${literal(`silca: ${problem}. ${remedy}.`)}, '%', ${name})`),
  ];
}

/** A pass is used up, so that a check whose own query fails does not get that of the one before. */
function stopUnlessPassed(message: string): string[] {
  return [
    'SET @silca_ok = @silca_ok AND @silca_pass',
    `SET sql_mode = IF(@silca_pass, @@sql_mode, ${message}), @silca_pass = 0`,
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

export const CHECK_LOCAL_FILES: string[] = check(
  '@@local_infile',
  'this server has local_infile off',
  'Run SET GLOBAL local_infile = 1 or encrypt again with --db',
);

/** Runs the SQL that `expression` gives. A script that is cut short cannot run half of a prepared statement. */
export function execute(expression: string, condition = 'TRUE'): string[] {
  return [
    `SET @silca_sql = IF(@silca_ok AND ${condition}, ${expression}, 'DO 0')`,
    'PREPARE silca FROM @silca_sql',
    'EXECUTE silca',
  ];
}

export function exists(table: string): string {
  return `EXISTS (SELECT 1 FROM information_schema.TABLES WHERE ${about(table)})`;
}

export function withoutForeignKeyChecks(statements: string[]): string[] {
  return [
    'SET @silca_checks = @@foreign_key_checks, foreign_key_checks = 0',
    ...statements,
    'SET foreign_key_checks = @silca_checks > 0',
  ];
}

/** SQL that gives a name from information_schema as an identifier. */
export function quoting(name: string): string {
  return `CONCAT('\`', REPLACE(${name}, '\`', '\`\`'), '\`')`;
}

/** A table's name as a message can hold it. */
export function shown(table: string): string {
  return table.replace(/[^\w$]/g, '_');
}

/** Statements as a script for a stock client. */
export function script(statements: string[]): string {
  return statements.map((sql) => `${sql};\n`).join('');
}
