// A file with more columns than it holds: those that its folders name, or that only other files of its table have.
import type { Progress } from '../base/observer.js';
import type { Chunk, Constant } from './chunk.js';
import type { Remark } from './remark.js';
import type { Field, Format, Measures, Pass, Source } from './source.js';
import type { Dialect } from './text/dialect.js';
import type { Verdict } from './text/encoding.js';

export interface AddedColumn extends Constant {
  name: string;
}

/** A header may end with delimiters that name nothing. */
export function namedFields({ fields }: Source): Field[] {
  const named = fields.findLastIndex(({ name }) => name !== '') + 1;
  return named > 0 ? fields.slice(0, named) : fields;
}

export class Widened implements Source {
  readonly name: string;
  readonly format: Format;
  readonly isShort: boolean;
  readonly isRereadable: boolean;
  readonly measure?: (signal?: AbortSignal) => Promise<Measures>;

  constructor(
    private readonly source: Source,
    private readonly added: AddedColumn[],
    private readonly remark: Remark,
  ) {
    this.name = source.name;
    this.format = source.format;
    this.isShort = source.isShort;
    this.isRereadable = source.isRereadable;
    const measure = source.measure?.bind(source);
    this.measure = measure && (async (signal) => this.withBounds(await measure(signal)));
  }

  get fields(): Field[] {
    return [...namedFields(this.source), ...this.added.map(({ name, value }) => ({ name, isEmpty: value === null }))];
  }

  get dialect(): Dialect {
    return this.source.dialect;
  }

  get remarks(): Remark[] {
    return [...this.source.remarks, this.remark];
  }

  get blanks(): number {
    return this.source.blanks;
  }

  async *chunks(pass: Pass): AsyncGenerator<Chunk> {
    const own = [...namedFields(this.source).keys()];
    const only = pass.only?.filter((column) => column < own.length);
    for await (const chunk of this.source.chunks({ ...pass, width: own.length, only: only?.length ? only : undefined }))
      yield { ...chunk, order: [...(chunk.order ?? own), ...this.added] };
  }

  progress(): Omit<Progress, 'activity'> {
    return this.source.progress();
  }

  async reconsider(verdicts: Verdict[]): Promise<boolean> {
    return (await this.source.reconsider?.(verdicts)) ?? false;
  }

  async pause(): Promise<void> {
    await this.source.pause?.();
  }

  close(): Promise<void> {
    return this.source.close();
  }

  /** The head has shown each value already. */
  private withBounds({ rows, columns }: Measures): Measures {
    const lengths = this.added.map(({ value }) => Buffer.byteLength(value ?? ''));
    return { rows, columns: [...columns, ...lengths.map((longest) => ({ longest, bytes: rows * longest }))] };
  }
}
