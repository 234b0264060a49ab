// Several files as one table. Their columns are matched by name, and each keeps its own format and dialect.
import { SilcaError } from '../base/errors.js';
import type { Progress } from '../base/observer.js';
import { count } from '../base/wording.js';
import type { Chunk, Spelling } from './chunk.js';
import { MAX_COLUMNS, tooManyColumns } from './limits.js';
import { columnNames, fold } from './names.js';
import { type Remark, note } from './remark.js';
import type { Field, Format, Pass, Source } from './source.js';
import type { Dialect } from './text/dialect.js';
import { type LineRange, aimedAt } from './text/lines.js';
import { Widened, namedFields } from './widened.js';

export interface Part {
  source: Source;
  /** For each column of the table, its field in this file. */
  order: number[];
  /** The first pass finds these out. */
  spellings?: Spelling[];
}

const SAME_COLUMNS = 'Give every file the same columns, or load this one into a table of its own.';

export class Parts implements Source {
  readonly name: string;
  readonly format: Format;
  readonly fields: Field[];
  readonly isShort: boolean;
  readonly isRereadable: boolean;
  readonly parts: Part[];
  blanks = 0;
  private done = 0;

  /** `skipLines` are those that all the files skip, and `ofOthers` tell of files that are left out. */
  constructor(
    sources: Source[],
    private readonly skipLines: LineRange[],
    private readonly ofOthers: Remark[],
  ) {
    const widened = withAllKeys(sources);
    const [first] = widened;
    this.parts = widened.map((source) => ({ source, order: matchColumns(source, first) }));
    this.name = first.name;
    this.format = first.format;
    this.fields = headersOf(first).map((_, i) =>
      shared(this.parts.map(({ source, order }) => source.fields[order[i]])),
    );
    this.isShort = sources.length <= 4 && sources.every(({ isShort }) => isShort);
    this.isRereadable = sources.every(({ isRereadable }) => isRereadable);
  }

  get dialect(): Dialect {
    return { ...this.parts[0].source.dialect, skipLines: this.skipLines };
  }

  get remarks(): Remark[] {
    return [...gatherRemarks(this.parts.map(({ source }) => [source.name, source.remarks])), ...this.ofOthers];
  }

  async *chunks(pass: Pass): AsyncGenerator<Chunk> {
    this.blanks = 0;
    this.done = 0;
    for (const { source, order, spellings } of this.parts) {
      const isInOrder = order.every((field, column) => field === column);
      for await (const chunk of source.chunks({ ...pass, width: pass.width ?? order.length })) {
        const own = chunk.order;
        yield { ...chunk, order: isInOrder ? own : order.map((field) => own?.[field] ?? field), spellings };
      }
      await source.pause?.();
      this.blanks += source.blanks;
      this.done++;
    }
  }

  progress(): Omit<Progress, 'activity'> {
    return { unit: 'files', done: this.done, total: this.parts.length };
  }

  async close(): Promise<void> {
    for (const { source } of this.parts) await source.close();
  }
}

/** What several files say alike is said once. */
export function gatherRemarks(ofFiles: [name: string, remarks: Remark[]][]): Remark[] {
  const gathered = new Map<string, Remark & { files: string[] }>();
  for (const [name, remarks] of ofFiles) {
    for (const remark of remarks) {
      const text = aimedAt(name, remark.text);
      if (!gathered.has(text)) gathered.set(text, { ...remark, text, files: [] });
      gathered.get(text)?.files.push(name);
    }
  }
  return [...gathered.values()].map(({ text, isWarning, files }) => {
    const others = files.length > 1 ? ` and ${count(files.length - 1, 'other file')}` : '';
    return { text: `${files[0]}${others}: ${text}`, isWarning };
  });
}

function headersOf(source: Source): string[] {
  return namedFields(source).map(({ name }) => name);
}

/** A key that one JSON file lacks is NULL, as it is in a record that lacks it. One that has none of the first's is astray. */
function withAllKeys(sources: Source[]): Source[] {
  const named = sources.filter(({ dialect }) => dialect.header);
  const all = new Map(named.flatMap(headersOf).map((name) => [fold(name), name]));
  const ofFirst = new Set(headersOf(sources[0]).map(fold));
  return sources.map((source) => {
    const own = new Set(headersOf(source).map(fold));
    const lacked = [...all].flatMap(([folded, name]) => (own.has(folded) ? [] : name));
    if (source.format !== 'json' || lacked.length === 0) return source;
    if (![...own].some((name) => ofFirst.has(name)))
      throw new SilcaError('input', `${source.name}: it has no key that ${sources[0].name} has`, SAME_COLUMNS);
    if (own.size + lacked.length > MAX_COLUMNS) throw tooManyColumns(own.size + lacked.length);
    const added = lacked.map((name) => ({ name, value: null }));
    return new Widened(source, added, note(`No record has ${lacked.join(', ')}, so that is NULL.`));
  });
}

/** A file with no header goes by position. */
function matchColumns(source: Source, first: Source): number[] {
  const own = headersOf(source);
  const wanted = headersOf(first);
  const mismatch = (problem: string): SilcaError => new SilcaError('input', `${source.name}: ${problem}`, SAME_COLUMNS);
  if (!source.dialect.header || !first.dialect.header) {
    if (own.length === wanted.length) return [...own.keys()];
    throw mismatch(`it has ${count(own.length, 'column')}, and ${first.name} has ${wanted.length}`);
  }
  const ownNames = columnNames(own);
  const wantedNames = columnNames(wanted);
  const places = new Map(ownNames.map((name, i) => [fold(name), i]));
  const order = wantedNames.map((name) => places.get(fold(name)) ?? -1);
  if (order.includes(-1)) throw mismatch(`it lacks column ${wantedNames[order.indexOf(-1)]}, which ${first.name} has`);
  const extra = ownNames.find((_, i) => !order.includes(i));
  if (extra !== undefined) throw mismatch(`it has a column ${extra}, which ${first.name} lacks`);
  return order;
}

/** The column keeps a type only if every file that has a value for it gives it the same. */
function shared(fields: Field[]): Field {
  const filled = fields.filter(({ isEmpty }) => !isEmpty);
  const agreed = <Trait extends keyof Field>(trait: Trait): Field[Trait] | undefined =>
    filled.every((field) => field[trait] === filled[0][trait]) ? filled.at(0)?.[trait] : undefined;
  return {
    name: fields[0].name,
    type: agreed('type'),
    sql: agreed('sql'),
    isUtc: agreed('isUtc'),
    holdsNumbers: fields.some(({ holdsNumbers }) => holdsNumbers),
    decimals: Math.max(...new Set(fields.map((field) => field.decimals ?? 0))),
  };
}
