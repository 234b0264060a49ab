// The variables that a client may set. Each is obeyed or could change no answer. Any other is refused.
import { characterSetOf, usualName } from '../types/collations.js';
import { charsetNamed } from '../wire/charsets.js';
import { WireError } from '../wire/errors.js';
import type { Facts } from './facts.js';
import { notOffered } from './failures.js';

/** A whole number is held as a bigint. */
export type Setting = string | bigint | null;

/** Gives the value as it is held, or undefined if it will not do. */
type Rule = (text: string, facts: Facts) => Setting | undefined;

export const NO_LIMIT = 2n ** 64n - 1n;

/** These are about writing, or refuse queries that Silca answers. The others change what a query means. */
const HARMLESS_MODE =
  /^(STRICT_(ALL|TRANS)_TABLES|TRADITIONAL|ONLY_FULL_GROUP_BY|NO_ZERO_(IN_)?DATE|ERROR_FOR_DIVISION_BY_ZERO|NO_ENGINE_SUBSTITUTION|NO_AUTO_(CREATE_USER|VALUE_ON_ZERO)|NO_DIR_IN_CREATE|IGNORE_SPACE)$/;

const TRUTHS: Partial<Record<string, bigint>> = { 0: 0n, OFF: 0n, FALSE: 0n, 1: 1n, ON: 1n, TRUE: 1n };
export const ISOLATIONS = ['READ-UNCOMMITTED', 'READ-COMMITTED', 'REPEATABLE-READ', 'SERIALIZABLE'];

const truth: Rule = (text) => TRUTHS[text.toUpperCase()];
const whole: Rule = (text) => (/^\d{1,20}$/.test(text) ? BigInt(text) : undefined);
const anything: Rule = (text) => (text.length < 1024 ? text : undefined);

const charset: Rule = (text) => {
  const name = text.toLowerCase();
  charsetNamed(name);
  return name === 'utf8' ? 'utf8mb3' : name;
};

const collation: Rule = (text, { collations }) => {
  const name = usualName(text.toLowerCase());
  if (![...collations.values()].includes(name))
    throw new WireError('ER_UNKNOWN_COLLATION', `Unknown collation: '${text}'`);
  charsetNamed(characterSetOf(name));
  return name;
};

const modes: Rule = (text) => {
  const named = [...new Set(text.toUpperCase().split(','))].filter((mode) => mode !== '');
  const other = named.find((mode) => !HARMLESS_MODE.test(mode));
  if (other !== undefined) throw notOffered(`the SQL mode ${other}`);
  return named.join();
};

const OBEYED: Record<string, Rule> = {
  autocommit: truth,
  character_set_client: charset,
  character_set_connection: charset,
  character_set_results: charset,
  collation_connection: collation,
  max_execution_time: whole,
  max_statement_time: (text) => (/^\d{1,9}(\.\d+)?$/.test(text) ? text : undefined),
  sql_mode: modes,
  sql_select_limit: whole,
  time_zone: (text) => (/^[\w/+:-]{1,64}$/.test(text) ? text : undefined),
  transaction_isolation: (text) => ISOLATIONS.find((level) => level === text.toUpperCase()),
  // These can only be what they are.
  div_precision_increment: (text) => (text === '4' ? 4n : undefined),
  lc_time_names: (text, { timeNames }) => (text === timeNames ? text : undefined),
  sql_auto_is_null: (text, facts) => (truth(text, facts) === 0n ? 0n : undefined),
};

const IGNORED: [names: RegExp, rule: Rule][] = [
  [/^(transaction_read_only|sql_(safe_updates|big_selects|notes|warnings)|(foreign_key|unique)_checks)$/, truth],
  [
    /^((wait|interactive|net_read|net_write|(innodb_)?lock_wait)_timeout|group_concat_max_len|information_schema_stats_expiry)$/,
    whole,
  ],
  [/^(session_track_\w{1,20}|default_storage_engine|sql_quote_show_create)$/, anything],
];

/** The name of a session's variable, without what may stand before it. MariaDB and MySQL 5.7 have others for two. */
export function usualVariable(written: string): string {
  const name = written.toLowerCase().replace(/^@@((session|local)\.)?/, '');
  return name.replace(/^tx_/, 'transaction_');
}

export function checked(name: string, text: string | null, facts: Facts): Setting {
  const rule = Object.hasOwn(OBEYED, name) ? OBEYED[name] : IGNORED.find(([names]) => names.test(name))?.[1];
  if (!rule) throw notOffered(`setting ${name}`);
  if (text === null && name === 'character_set_results') return null;
  const value = text === null ? undefined : rule(text, facts);
  if (value !== undefined) return value;
  throw new WireError('ER_WRONG_VALUE_FOR_VAR', `Variable '${name}' can't be set to the value of '${text ?? 'NULL'}'`);
}

export function usualSettings(facts: Facts): Map<string, Setting> {
  const modesOfServer = facts.sqlMode.split(',');
  return new Map<string, Setting>([
    ['autocommit', 1n],
    ['max_execution_time', 0n],
    ['max_statement_time', '0'],
    ['sql_mode', modesOfServer.filter((mode) => HARMLESS_MODE.test(mode)).join()],
    ['sql_select_limit', NO_LIMIT],
    ['time_zone', facts.timeZone],
    ['transaction_isolation', 'REPEATABLE-READ'],
    ['transaction_read_only', 0n],
  ]);
}
