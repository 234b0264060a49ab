// Which server a connection has reached, and every way in which Silca treats one kind differently from another. A script
// cannot ask, so its statements carry comments that only one kind runs: connect/session.ts and load/ have those.

/** The variables that say so. */
export const TELLING_VARIABLES = [
  'version',
  'hostname',
  'port',
  'server_id',
  'pseudo_thread_id',
  'max_error_count',
  'default_week_format',
  'wsrep_on',
  'group_replication_group_name',
  'group_replication_single_primary_mode',
] as const;

export type Variables = Partial<Record<(typeof TELLING_VARIABLES)[number], string>>;

/** Where the servers give different answers to one query. */
export interface Habits {
  /** ROUND(1.5, 3) is 1.500, and not 1.5. */
  padsRounded: boolean;
  /** ROUND of a double shows just the decimals that were asked for, and not the fewest that stand for it. */
  fixesRoundedDoubles: boolean;
  /** A variance or a deviation shows four more decimals than its operand, and PERCENT_RANK and CUME_DIST show ten. */
  fixesStatistics: boolean;
  /** = and < first round each side to the decimals that it shows. */
  comparesAsShown: boolean;
  /** IF and CASE show a number with the decimals of the branch that gave it, until it is stored. */
  showsBranches: boolean;
  /** A key of WITH ROLLUP loses its leading zeros, and BIT can turn into a number there and under DISTINCT. */
  storesKeysBare: boolean;
  /** XOR rounds each operand to an integer, so that 0.4 is false. */
  roundsXor: boolean;
  /** LOG2(x) is LN(x) / LN(2), which can differ in its last digit. */
  dividesForLog2: boolean;
  /** CAST(-1.5 AS UNSIGNED) wraps around, and is not 0. */
  wrapsDecimals: boolean;
  /** CAST rounds the decimals of a second that do not fit, and TIME_TO_SEC gives none. */
  roundsSeconds: boolean;
  /** A time that is no column is compared with a text as a text. */
  comparesTimesAsText: boolean;
  /** The number of an ENUM or a SET is an integer, and not a double. */
  countsMembersExactly: boolean;
  /** The longest TIME is 838:59:59, with no decimals after it. */
  endsTimesOnSecond: boolean;
  /** WEEK(date) is WEEK(date, 0). */
  startsWeeksAsUsual: boolean;
  /** JSON is a type, and not a text. */
  hasJson: boolean;
  /** Its regular expressions are ICU's, and not PCRE's. */
  usesIcu: boolean;
  showsNegativeZero: boolean;
  /** With no ORDER BY, groups come in the order of their keys, and not of their first rows. */
  sortsGroups: boolean;
}

export interface Server {
  /** Tells it from others that answer at the same address. */
  identity: string;
  /** Its number for this connection. */
  connection: number;
  habits: Habits;
  /** How many warnings of a statement it keeps, unless it is told to keep more. */
  keptWarnings: number;
  cluster?: 'galera' | 'group';
  /** Whether a table can be kept from all writers with LOCK TABLES, and be renamed before that lock is given up. */
  swapsUnderLock: boolean;
}

export function identify(variables: Variables): Server {
  const { version = '', hostname, port, server_id: id } = variables;
  const isMariaDb = version.includes('MariaDB');
  const isMySql8 = !isMariaDb && parseInt(version) >= 8;
  const isGalera = variables.wsrep_on === 'ON';
  const isGroup = Boolean(variables.group_replication_group_name);
  const hasOtherWriters = isGalera || (isGroup && variables.group_replication_single_primary_mode === 'OFF');
  const group = isGroup ? 'group' : undefined;
  return {
    identity: JSON.stringify([hostname, port, id]),
    connection: Number(variables.pseudo_thread_id),
    habits: {
      padsRounded: !isMySql8,
      fixesRoundedDoubles: !isMySql8,
      fixesStatistics: isMariaDb,
      comparesAsShown: isMariaDb,
      showsBranches: !isMariaDb,
      storesKeysBare: isMySql8,
      roundsXor: !isMariaDb && !isMySql8,
      dividesForLog2: !isMySql8,
      wrapsDecimals: !isMariaDb,
      comparesTimesAsText: !isMariaDb,
      countsMembersExactly: isMariaDb,
      endsTimesOnSecond: !isMariaDb,
      roundsSeconds: !isMariaDb,
      startsWeeksAsUsual: variables.default_week_format === '0',
      hasJson: !isMariaDb,
      usesIcu: !isMariaDb,
      showsNegativeZero: !isMariaDb,
      sortsGroups: !isMySql8,
    },
    keptWarnings: Number(variables.max_error_count),
    cluster: isGalera ? 'galera' : group,
    swapsUnderLock: isMySql8 && !hasOtherWriters,
  };
}
