import { createRequire } from 'node:module';
import { SilcaError } from '../../base/errors.js';
import type { Syntax } from '../../table/kernel.js';
import { splitIntoChunks } from './split.js';

interface CsvStream {
  on(event: 'column', listener: () => void): void;
  end(record: Buffer): void;
}

const csv = createRequire(import.meta.url)('csv-stream') as { createStream(options: object): CsvStream };

/** In order of preference. The comma is last because it also turns up inside numbers. */
const CANDIDATES = ['\t', ';', '|', ','];
const NAMES: Record<string, string | undefined> = {
  tab: '\t',
  '\\t': '\t',
  comma: ',',
  semicolon: ';',
  pipe: '|',
  space: ' ',
};
const SAMPLE_RECORDS = 100;

export function parseDelimiter(text: string): string {
  const delimiter = NAMES[text.toLowerCase()] ?? text;
  if (/^[^"\r\n\0\x80-\uffff]$/.test(delimiter)) return delimiter;
  throw new SilcaError('usage', `${text} cannot be a delimiter`, 'Give one ASCII character, or tab.');
}

/** The most frequent number. Of several, the largest. */
export function commonest(numbers: number[]): number {
  const times = (n: number): number => numbers.filter((other) => other === n).length;
  return [...new Set(numbers)].sort((a, b) => times(b) - times(a) || b - a)[0] ?? 0;
}

/** A quote that starts no field is an ordinary character, as in 5" pipe. csv-stream would take it to open one. */
function withoutBareQuotes(record: string, delimiter: string): string {
  const quoted = new RegExp(`(?<=^|[\\r\\n${delimiter}]) *"[^"]*(?:""[^"]*)*"|"`, 'g');
  return record.replace(quoted, (found) => (found === '"' ? '_' : found));
}

/** csv-stream is given one whole record at a time, so that a stray quote can spoil no more than that one. */
async function fieldCounts(head: Uint8Array, syntax: Syntax): Promise<number[]> {
  const { delimiter, quotes } = syntax;
  const counts: number[] = [];
  try {
    for await (const { bytes, rows } of splitIntoChunks([head], {
      ...syntax,
      name: '',
      maxRows: 1,
      isCut: true,
    })) {
      if (rows === 0 || counts.length === SAMPLE_RECORDS) break;
      let fields = 0;
      const quote = quotes ? '"' : '';
      const stream = csv.createStream({ delimiter, columns: [], enclosedChar: quote, escapeChar: quote });
      stream.on('column', () => {
        fields++;
      });
      const text = Buffer.from(bytes).toString('latin1');
      const plain = syntax.backslashes ? text.replace(/\\./gs, '_') : text;
      const record = withoutBareQuotes(plain, delimiter).replace(/^[\r\n ]*[\r\n]|[\r\n]+$/g, '');
      stream.end(Buffer.from(`${record}\n`, 'latin1'));
      counts.push(fields);
    }
  } catch (error) {
    // Quotes that make no sense under this delimiter end its sample. If it wins anyway, the reader reports them.
    if (!(error instanceof SilcaError)) throw error;
  }
  return counts;
}

/** The delimiter that gives the most records, and the longest run of records, the same number of fields. */
export async function detectDelimiter(head: Uint8Array, quoting: Omit<Syntax, 'delimiter'>): Promise<string> {
  let best = { delimiter: ',', score: 0 };
  for (const delimiter of CANDIDATES) {
    const counts = await fieldCounts(head, { ...quoting, delimiter });
    const width = commonest(counts);
    if (width < 2) continue;
    const runs = counts.map((n) => (n === width ? 'x' : ' ')).join('');
    const score = runs.replaceAll(' ', '').length + Math.max(...runs.split(' ').map((run) => run.length));
    if (score > best.score) best = { delimiter, score };
  }
  return best.delimiter;
}
