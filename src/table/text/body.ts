import { type Chunk, splitIntoChunks } from './split.js';
import type { Head } from './dialect.js';
import { toUtf8 } from './encoding.js';
import { LineEraser } from './lines.js';
import type { TextLayout } from '../grid.js';
import type { Bytes } from '../bytes.js';

/** The rows of a table: what is left of its source once it is decoded and its titles and header are gone. */
export class Body {
  /** The blank rows that the last pass skipped. */
  blanks = 0;

  constructor(
    readonly source: Bytes,
    readonly head: Head,
  ) {}

  layout(width: number = this.head.names.length): TextLayout {
    const { delimiter, quotes, spaced } = this.head.dialect;
    return { name: this.source.name, delimiter, quotes, spaced, width, required: Math.min(width, this.head.required) };
  }

  /** One pass over all the rows, or over those in the head. No chunk is empty. */
  async *chunks(maxRows: number, reach: 'all' | 'head' = 'all'): AsyncGenerator<Chunk> {
    const { source, head } = this;
    const isCut = reach === 'head' && !source.isShort;
    const eraser = new LineEraser(head.ignored);
    const text = eraser.erase(toUtf8(isCut ? [source.head] : source.read(), head.dialect.encoding, source.name, isCut));
    let blanks = 0;
    for await (const chunk of splitIntoChunks(text, { ...this.layout(), maxRows, isCut })) {
      blanks += chunk.blanks;
      if (chunk.rows > 0) yield chunk;
    }
    this.blanks = Math.max(0, blanks - eraser.erased);
  }
}
