import { SilcaError } from '../../base/errors.js';
import { shellWord } from '../../base/wording.js';
import type { Pieces } from '../bytes.js';
import { type Remark, note } from '../remark.js';

/** Lines counted from 1, both ends included. */
export type LineRange = [first: number, last: number];

const CR = 0x0d;
const LF = 0x0a;

export function parseLineRanges(text: string): LineRange[] {
  return text.split(',').map((part) => {
    const [, first, last = first] = /^\s*([1-9]\d{0,14})(?:-([1-9]\d{0,14}))?\s*$/.exec(part) ?? [];
    if (Number(first) <= Number(last)) return [Number(first), Number(last)];
    throw new SilcaError(
      'usage',
      `--skip-lines ${text} is not a list of lines`,
      'Write it as 7, or 2-9, or 2-9,140, or for one of several files as FILE:7.',
    );
  });
}

/** With several files, a line is one file's, and advice to skip it must say which. */
export function aimedAt(file: string, advice: string): string {
  return advice.replace(/--skip-lines (?=\d)/g, () => `--skip-lines ${shellWord(`${file}:`)}`);
}

export function formatLineRange([first, last]: LineRange): string {
  return first === last ? `${first}` : `${first}-${last}`;
}

export function skippedAsAsked(ranges: LineRange[]): Remark[] {
  return ranges.map((range) => note(`Skipped line ${formatLineRange(range)}, as asked.`));
}

/** Empties some lines and keeps their line breaks, so that every other line keeps its number. */
export class LineEraser {
  /** How many lines have been emptied. */
  erased = 0;

  constructor(private readonly ranges: LineRange[]) {}

  async *erase(pieces: Pieces): AsyncGenerator<Uint8Array> {
    const lastLine = Math.max(0, ...this.ranges.map(([, last]) => last));
    let line = 1;
    let counted = 0;
    let previous = 0;
    for await (const piece of pieces) {
      // `kept` is where the bytes to pass on begin.
      let at = 0;
      let kept = 0;
      while (at < piece.length && line <= lastLine) {
        const start = at;
        while (at < piece.length && piece[at] !== LF && piece[at] !== CR) at++;
        const endsReturn = at === start && piece[at] === LF && previous === CR;
        if (!endsReturn && this.ranges.some(([first, last]) => first <= line && line <= last)) {
          if (counted < line) this.erased++;
          counted = line;
          // A space stands in for the text, or a CR before it and an LF after it would pass for one line break.
          if (at > start) {
            yield* [piece.subarray(kept, start), Buffer.from(' ')];
            kept = at;
          }
        }
        previous = at < piece.length ? piece[at] : 0;
        if (at < piece.length) at++;
        if (previous !== 0 && !endsReturn) line++;
      }
      yield piece.subarray(kept);
    }
  }
}
