// One client's database and variables. They stay here: the server is told only of the time zone and the collation.
import { literal } from '../mysql/sql.js';
import { characterSetOf } from '../types/collations.js';
import { type Charset, charsetNamed } from '../wire/charsets.js';
import { WireError } from '../wire/errors.js';
import type { Parameter } from '../wire/parameters.js';
import type { Facts } from './facts.js';
import { LIMITS } from './limits.js';
import { type Setting, checked, usualSettings } from './variables.js';

export const CATALOGUE = 'information_schema';

/** No timer can wait longer. */
const LONGEST_MS = 2 ** 31 - 1;

export class Settings {
  database: string;
  /** Those with one @, by their names in small letters. */
  readonly own = new Map<string, Parameter>();
  readonly system: Map<string, Setting>;

  constructor(
    readonly facts: Facts,
    private readonly idleSeconds: number,
  ) {
    this.database = facts.database;
    this.system = this.usual();
  }

  /** For a SET, which changes all that it names or nothing. */
  copy(): Settings {
    const other = new Settings(this.facts, this.idleSeconds);
    other.database = this.database;
    for (const [name, value] of this.own) other.own.set(name, value);
    for (const [name, value] of this.system) other.system.set(name, value);
    return other;
  }

  /** The usual spelling of the one database that the port shows, or of the catalogue. */
  databaseNamed(name: string): string {
    const { database } = this.facts;
    if (name === database) return database;
    if (name.toLowerCase() === CATALOGUE) return CATALOGUE;
    throw new WireError(
      'ER_DBACCESS_DENIED_ERROR',
      `Access denied to database '${name}': the port shows only '${database}'`,
    );
  }

  /** Undefined stands for DEFAULT. */
  set(name: string, text: string | null | undefined): void {
    const usual = this.usual().get(name);
    if (text === undefined && usual === undefined) {
      this.system.delete(name);
      return;
    }
    const value = checked(name, text === undefined ? String(usual) : text, this.facts);
    this.system.set(name, value);
    if (name === 'collation_connection') this.system.set('character_set_connection', characterSetOf(String(value)));
    if (name === 'character_set_connection') this.system.set('collation_connection', this.collationOf(String(value)));
  }

  setOwn(name: string, value: Parameter): void {
    this.own.set(name.toLowerCase(), value);
    const bytes = [...this.own].reduce((sum, [key, { text }]) => sum + key.length + text.length, 0);
    if (bytes > LIMITS.heldBytes || this.own.size > LIMITS.statements)
      throw new WireError('ER_NET_PACKET_TOO_LARGE', 'The variables of this connection are over their limit');
  }

  setNames(charset: string, collation?: string): void {
    for (const part of ['client', 'connection', 'results']) this.set(`character_set_${part}`, charset);
    if (collation !== undefined) this.set('collation_connection', collation);
  }

  get isAutocommit(): boolean {
    return this.system.get('autocommit') === 1n;
  }

  get selectLimit(): bigint {
    return this.system.get('sql_select_limit') as bigint;
  }

  /** Zero for none. */
  get timeLimitMs(): number {
    const { system } = this;
    return Math.min(
      LONGEST_MS,
      Number(system.get('max_execution_time')) || 1000 * Number(system.get('max_statement_time')),
    );
  }

  get ofStatements(): Charset {
    return charsetNamed(this.system.get('character_set_client') as string);
  }

  get ofResults(): Charset {
    return charsetNamed((this.system.get('character_set_results') as string | null) ?? 'utf8mb4');
  }

  /** The server is sent all text in utf8mb4, so a collation of another character set is not followed. */
  get forServer(): string {
    const asked = this.system.get('collation_connection') as string;
    const collation = characterSetOf(asked) === 'utf8mb4' ? asked : this.collationOf('utf8mb4');
    return `SET time_zone = ${literal(this.system.get('time_zone') as string)}, collation_connection = ${literal(collation)}`;
  }

  private collationOf(charset: string): string {
    return this.facts.usualCollations.get(charset) ?? `${charset}_general_ci`;
  }

  private usual(): Map<string, Setting> {
    return new Map([
      ...usualSettings(this.facts),
      ...['client', 'connection', 'results'].map((part): [string, Setting] => [`character_set_${part}`, 'utf8mb4']),
      ['collation_connection', this.collationOf('utf8mb4')],
      ['max_allowed_packet', BigInt(LIMITS.packetBytes)],
      ['wait_timeout', BigInt(this.idleSeconds)],
      ['interactive_timeout', BigInt(this.idleSeconds)],
    ]);
  }
}
