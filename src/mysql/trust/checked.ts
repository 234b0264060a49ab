// The tables of a snapshot as a query may use them: checked against the home's memory, and searched for stray ciphertext.
import { SilcaError } from '../../base/errors.js';
import { shellWord } from '../../base/wording.js';
import type { SecretKey } from '../../engine/keys.js';
import { type Checker, columnsOf } from '../../store/description.js';
import { type View, openView } from '../../store/view.js';
import { fold } from '../../table/names.js';
import { POSITION } from '../catalog/schema.js';
import { type Snapshot, type SqlTable, qualified } from '../catalog/snapshot.js';
import { readViewText } from '../catalog/stub.js';
import type { FieldInfo } from '../connect/protocol.js';
import { identifier, inSchema, literal } from '../sql.js';
import { type Place, protectedColumns } from './entry.js';
import type { KnownTables, Meeting } from './known-tables.js';
import type { IsAtRisk } from './meeting.js';
import type { Shown } from './pin.js';
import { show } from './show.js';
import { SAMPLE, type Sample, ViewText, areCiphertexts, mayHoldCiphertext } from './strays.js';

/** A table that has passed the check of its description, and is as the home remembers it. */
export type VerifiedTable = Omit<SqlTable, 'claim' | 'sealedView'> &
  Shown &
  Meeting &
  Pick<Required<Place>, 'database'>;

export interface CheckedTable extends VerifiedTable {
  /** Columns that hold ciphertext which cannot be decrypted from here. */
  strays: string[];
}

/** What a statement may do with the columns of its tables. */
export interface Usage {
  mentions(column: string): boolean;
  hasConstants: boolean;
}

/** No server nests views deeper. */
const MAX_VIEW_DEPTH = 64;

const USE_THE_TABLE = 'Query the table that Silca loaded, under the names that it was loaded with.';

export function strayCiphertext(table: string, column: string): SilcaError {
  return new SilcaError(
    'usage',
    `column ${column} of ${table} holds ciphertext that was renamed, copied or seen through a view, and cannot be decrypted there`,
    USE_THE_TABLE,
  );
}

export class CheckedTables {
  constructor(
    private readonly snapshot: Snapshot,
    private readonly known: KnownTables,
    private readonly checker: Checker,
  ) {}

  /** The home does not remember it yet. */
  async meet(name: string, schema?: string): Promise<VerifiedTable> {
    const table = await this.snapshot.table(name, schema);
    if (table.sealedView === undefined) return this.held(table, this.snapshot.placeOf(name, schema));
    const command = `silca query --db URL ${shellWord(`TABLE ${identifier(name)}`)}`;
    throw new SilcaError('usage', `${name} is a view, which only a query can read`, `Run: ${command}`);
  }

  async verified(name: string): Promise<VerifiedTable> {
    const table = await this.meet(name);
    await table.remember();
    return table;
  }

  /** The same for what may be a sealed view, which that `key` then opens. */
  async lookUp(key: SecretKey, name: string, schema?: string, usage?: Usage): Promise<VerifiedTable | View> {
    const shown = await this.snapshot.table(name, schema);
    const place = this.snapshot.placeOf(name, schema);
    if (shown.sealedView === undefined) {
      const table = this.held(shown, place, usage);
      await table.remember();
      return table;
    }
    const view = openView(name, shown.sealedView, key);
    await this.known.meetView(place);
    return view;
  }

  /** The same for a query. */
  async find(key: SecretKey, name: string, schema: string | undefined, usage: Usage): Promise<CheckedTable | View> {
    const found = await this.lookUp(key, name, schema, usage);
    if ('definition' in found) return found;
    const isStored = found.stored !== undefined;
    return { ...found, strays: await this.straysIn({ ...found, isStored }, name, schema, usage, 0) };
  }

  /** The first few values of a binary column. */
  async sample(table: string, field: FieldInfo): Promise<Sample[]> {
    const column = identifier(field.name);
    const rows = await this.snapshot.database.query(
      `SELECT LENGTH(${column}), LEFT(${column}, ${SAMPLE.bytes}) FROM ${table} WHERE ${column} IS NOT NULL LIMIT ${SAMPLE.values}`,
    );
    return rows.map(([length, head]) => ({ length: Number(length), head: Buffer.from(head as Buffer) }));
  }

  private held(table: SqlTable, place: Required<Place>, usage?: Usage): VerifiedTable {
    const isAtRisk: IsAtRisk = (column) =>
      usage !== undefined && usage.hasConstants && (column === undefined || usage.mentions(column));
    const met = this.known.meet(place, (signedAs) => show(table, this.checker, signedAs), isAtRisk);
    const { names, fields, invisible } = table;
    return { names, fields, invisible, database: place.database, ...met };
  }

  private async straysIn(
    table: Pick<VerifiedTable, 'fields' | 'protection'> & { isStored: boolean },
    name: string,
    schema: string | undefined,
    usage: Pick<Usage, 'mentions'>,
    depth: number,
  ): Promise<string[]> {
    const strays = table.isStored ? [] : await this.straysOfView(name, schema, depth);
    const accountedFor = new Set([...table.protection.map((column) => column.name), ...strays].map(fold));
    for (const field of table.fields.filter(mayHoldCiphertext)) {
      if (accountedFor.has(fold(field.name)) || !usage.mentions(field.name)) continue;
      if (areCiphertexts(field, await this.sample(qualified(name, schema), field))) strays.push(field.name);
    }
    return strays;
  }

  /** The columns in which a view passes ciphertext on. Throws if it computes with any. */
  private async straysOfView(name: string, schema: string | undefined, depth: number): Promise<string[]> {
    const view = await this.viewText(name, schema);
    if (!view) return [];
    if (depth > MAX_VIEW_DEPTH) throw new SilcaError('database', `view ${name} is nested too deeply`, USE_THE_TABLE);
    const strays: string[] = [];
    for (const [itsSchema, itsName] of await this.existing(view.candidates)) {
      // Nothing is decrypted through a view, so the server's word will do, under whatever key.
      const { fields, claim } = await this.snapshot.table(itsName, itsSchema);
      const source = {
        fields,
        protection: protectedColumns(claim ? columnsOf(claim.runs) : []),
        isStored: claim !== undefined,
      };
      const hidden = [
        ...source.protection.map((column) => ({ column: column.name, showsNulls: column.treatment === 'encrypt' })),
        ...(await this.straysIn(source, itsName, itsSchema, view, depth + 1)).map((column) => ({
          column,
          showsNulls: false,
        })),
      ];
      for (const { column, showsNulls } of hidden) {
        const outputs = view.outputsOf(column, showsNulls);
        if (!outputs) {
          const problem = `view ${name} has the server compute with column ${column} of ${itsName}, which is ciphertext`;
          throw new SilcaError('usage', problem, USE_THE_TABLE);
        }
        strays.push(...outputs);
      }
    }
    return strays;
  }

  /** Undefined for a table, and for a view that is hidden from this user in a database that has no Silca table. */
  private async viewText(name: string, schema?: string): Promise<ViewText | undefined> {
    const { database } = this.snapshot;
    const definition = await readViewText(database, name, schema);
    if (definition === undefined) return undefined;
    if (definition) return new ViewText(definition);
    const encrypted = await database.query(
      `SELECT 1 FROM information_schema.COLUMNS WHERE ${inSchema(schema)} AND COLUMN_NAME = '${POSITION}' LIMIT 1`,
    );
    if (encrypted.length === 0) return undefined;
    throw new SilcaError(
      'database',
      `view ${name} may compute with ciphertext, and this user may not see its definition`,
      'Have SHOW VIEW granted on it, or query its tables.',
    );
  }

  private async existing(tables: [schema: string, table: string][]): Promise<string[][]> {
    if (tables.length === 0) return [];
    const tests = tables.map(
      ([schema, table]) => `TABLE_SCHEMA = ${literal(schema)} AND TABLE_NAME = ${literal(table)}`,
    );
    const rows = await this.snapshot.database.query(
      `SELECT TABLE_SCHEMA, TABLE_NAME FROM information_schema.TABLES WHERE ${[...new Set(tests)].join(' OR ')}`,
    );
    return rows.map((row) => row.map(String));
  }
}
