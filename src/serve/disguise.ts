// One of Silca's tables as the plaintext's would be described. It mends what the server says, so that all the rest is
// in that server's own form.
import { type Declared, declaredAs } from '../mysql/catalog/declared.js';
import { FORMER_PRIMARY } from '../mysql/catalog/definition.js';
import { POSITION, fingerprintColumn, isInternal } from '../mysql/catalog/schema.js';
import type { Habits } from '../mysql/server.js';
import { QUOTED_NAME, identifier, namesIn } from '../mysql/sql.js';
import type { Column } from '../table/columns.js';
import { fold } from '../table/names.js';
import type { Index } from '../table/source.js';
import { characterSetOf } from '../types/collations.js';
import { type Entry, OF_COLUMN, OF_INDEX, all, factsOf, valueIn } from './entries.js';

/** What --unique and --index call an index. */
const MADE_UP = /^silca_(unique|plain)_[\da-f]{8}$/;

export class Disguise {
  private readonly hidden = new Map<string, Declared>();
  private readonly hashed = new Map<string, string>();
  private readonly indexNames = new Map<string, string>([[FORMER_PRIMARY, 'PRIMARY']]);

  /** `names` are those of its SQL columns. */
  constructor(
    columns: Column[],
    private readonly names: string[],
    private readonly indexes: Index[],
    habits: Habits,
  ) {
    columns.forEach((column, i) => {
      if (column.treatment !== 'clear') this.hidden.set(fold(column.name), declaredAs(column, habits));
      this.hashed.set(fingerprintColumn(i), column.name);
    });
    const taken = new Set(indexes.map(({ name }) => fold(name)));
    for (const { name, parts } of indexes.filter((index) => MADE_UP.test(index.name))) {
      let own = parts[0].column;
      for (let count = 2; taken.has(fold(own)); count++) own = `${parts[0].column}_${count}`;
      taken.add(fold(own));
      this.indexNames.set(name, own);
    }
  }

  /** Undefined if it is of something that Silca added. */
  entry(entry: Entry): Entry | undefined {
    const definition = entry['Create Table'];
    if (definition) return { ...entry, 'Create Table': this.definition(definition) };
    const column = valueIn(entry, OF_COLUMN);
    const index = valueIn(entry, OF_INDEX);
    if (index !== undefined) return this.ofIndex(entry, index, column);
    if (column === undefined) return entry;
    if (isInternal(column)) return undefined;
    const declared = this.hidden.get(fold(column));
    return {
      ...entry,
      ...(declared && factsOf(declared)),
      ...all(['COLUMN_KEY', 'Key'], this.keyOf(column)),
      ...all(['ORDINAL_POSITION'], this.names.filter((name) => !isInternal(name)).indexOf(column) + 1),
    };
  }

  /** From what SHOW CREATE TABLE gave, which has a line for each column and index. */
  private definition(text: string): string {
    const [head, ...lines] = text.split('\n');
    const end = lines.findIndex((line) => line.startsWith(')'));
    const parts = lines.slice(0, end).flatMap((line) => this.line(line.replace(/,$/, '')) ?? []);
    const tail = lines.slice(end).join('\n');
    return `${head}\n${parts.join(',\n')}\n${tail.replace(/ COMMENT='silca [^']*'/, '')}`;
  }

  private line(line: string): string | undefined {
    const name = namesIn(line).at(0) ?? '';
    if (line.startsWith('  `')) return isInternal(name) ? undefined : this.columnLine(line, name);
    if (line.startsWith('  CONSTRAINT ')) return line;
    if (line.startsWith(`  PRIMARY KEY (${identifier(POSITION)})`)) return undefined;
    const unhashed = line.replace(/`(silca_fp_\d+)`/g, (_, hash: string) => identifier(this.hashed.get(hash) ?? hash));
    if (name === FORMER_PRIMARY) return unhashed.replace(`UNIQUE KEY ${identifier(name)}`, 'PRIMARY KEY');
    return unhashed.replace(new RegExp(QUOTED_NAME), () => identifier(this.indexNames.get(name) ?? name));
  }

  private columnLine(line: string, name: string): string {
    const declared = this.hidden.get(fold(name));
    if (!declared) return line;
    const { whole, collation, isNullable } = declared;
    const ofText = collation ? ` CHARACTER SET ${characterSetOf(collation)} COLLATE ${collation}` : '';
    const visibility = / (\/\*!\d+ )?INVISIBLE( \*\/)?/.exec(line.slice(identifier(name).length))?.[0] ?? '';
    return `  ${identifier(name)} ${whole}${ofText} ${isNullable ? 'DEFAULT NULL' : 'NOT NULL'}${visibility}`;
  }

  private ofIndex(entry: Entry, index: string, column: string | undefined): Entry | undefined {
    if (index === 'PRIMARY') return undefined;
    const own = column && (this.hashed.get(column) ?? column);
    const declared = this.hidden.get(fold(own ?? ''));
    return {
      ...entry,
      ...all(OF_INDEX, this.indexNames.get(index) ?? index),
      ...all(OF_COLUMN, own),
      ...(entry.UNIQUE_CONSTRAINT_NAME === FORMER_PRIMARY && { UNIQUE_CONSTRAINT_NAME: 'PRIMARY' }),
      ...(index === FORMER_PRIMARY && { CONSTRAINT_TYPE: 'PRIMARY KEY' }),
      ...(declared && all(['NULLABLE', 'Null'], declared.isNullable ? 'YES' : '')),
    };
  }

  private keyOf(column: string): string {
    const isIn = (parts: Index['parts']): boolean => parts.some((part) => fold(part.column) === fold(column));
    if (this.indexes.some(({ name, parts }) => name === FORMER_PRIMARY && isIn(parts))) return 'PRI';
    const led = this.indexes.filter(({ parts }) => isIn(parts.slice(0, 1)));
    if (led.some(({ kind, parts }) => kind === 'unique' && parts.length === 1)) return 'UNI';
    return led.length > 0 ? 'MUL' : '';
  }
}
