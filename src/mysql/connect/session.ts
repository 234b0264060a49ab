// The session variables that could change an answer, cut it short or end a connection. A server's own settings and its
// init_connect choose them, so every connection and script starts by setting them. docs/mysql.md lists those left alone.

/** A reader may stall behind a slow pipe for a long time, and a writer behind a slow producer. */
const PATIENCE_SECONDS = 7 * 86_400;

/** How many bytes of a text a sort looks at, at the least. It would merge groups that differ only beyond them. */
export const SORTED_BYTES = 1024;

/** One statement, since each costs a round trip. MySQL skips `onMariaDb` as a comment, and so does MariaDB before 10.3. */
function set(settings: string[], onMariaDb: string[] = []): string {
  const more = onMariaDb.length > 0 ? ` /*M!100300 , ${onMariaDb.join(', ')} */` : '';
  return `SET ${settings.join(', ')}${more}`;
}

/** MySQL 8 takes what GREATEST gives for a decimal, which no such variable may be set to. */
function atLeast(variable: string, least: number): string {
  return `${variable} = CAST(GREATEST(@@${variable}, ${least}) AS UNSIGNED)`;
}

export const SESSION: string[] = [
  set(
    [
      'NAMES utf8mb4 COLLATE utf8mb4_general_ci',
      "sql_mode = ''",
      'sql_select_limit = 18446744073709551615',
      'sql_auto_is_null = 0',
      'sql_safe_updates = 0',
      'sql_quote_show_create = 1',
      // Rounding a number to fit its column is only a note.
      'sql_notes = 1',
      // Otherwise COMMIT and ROLLBACK may hang up.
      'completion_type = 0',
      ...['wait', 'net_read', 'net_write'].map((name) => `${name}_timeout = ${PATIENCE_SECONDS}`),
    ],
    ['idle', 'idle_readonly', 'idle_write'].map((name) => `${name}_transaction_timeout = 0`),
  ),
  'SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ',
];

/** A node of a cluster waits, before it reads, until it has all that the others have committed. */
export const CATCH_UP = {
  galera: 'SET wsrep_sync_wait = @@wsrep_sync_wait | 1',
  group: `SET @silca_sql = NULL /*!80014 , group_replication_consistency = IF(@@group_replication_consistency LIKE '%AFTER', 'BEFORE_AND_AFTER', 'BEFORE') */`,
};

export const IN_UTC = "SET time_zone = '+00:00'";

export const WRITING: string[] = [
  set(["sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION'", 'autocommit = 0', 'unique_checks = 1']),
  set([atLeast('group_concat_max_len', 1 << 20)]),
  // A TIMESTAMP comes from its source in UTC, where no hour occurs twice.
  IN_UTC,
];

export const READING: string[] = [
  set(
    [
      // Constants then compare as they do in the server's own client.
      'NAMES utf8mb4',
      // Quotients that are worked out after decryption have four more decimals, so the server's must too.
      'div_precision_increment = 4',
      atLeast('max_sort_length', SORTED_BYTES),
      atLeast('group_concat_max_len', 64 << 20),
      atLeast('sort_buffer_size', 16 << 20),
    ],
    [
      // MariaDB would keep each block that a sum reads, on disk, in case it is asked for again.
      "optimizer_switch = 'subquery_cache=off,mrr=off,join_cache_bka=on'",
      // Loaded tables have no index but their position, and MariaDB joins by hashing only if it is told that it may.
      // At level 4 it would also hash where there is an index. Above that, with no mrr, it just uses the index.
      'join_cache_level = 6',
      'join_buffer_size = 64 << 20',
      'join_buffer_space_limit = 256 << 20',
    ],
  ),
];

/** A warning may be all that tells of a cut answer. MySQL 8 keeps this many, and wants a privilege to keep more. */
export const ENOUGH_WARNINGS = 1024;

/** The warnings with which a server gives less than the whole answer, and the variable behind each. */
export const CUT_ANSWERS: Partial<Record<number, string>> = {
  1260: 'group_concat_max_len',
  1301: 'max_allowed_packet',
  1931: 'max_recursive_iterations',
};
