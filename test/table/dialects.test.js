// Random tables, written in random dialects and cut at random places, must read back as they were.
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { formatExact } from '../../dist/engine/integers.js';
import { splitIntoChunks } from '../../dist/sources/text/split.js';
import { LineEraser } from '../../dist/table/text/lines.js';
import { Grid } from '../../dist/table/grid.js';
import { fuzzing, owner, roundTrip, trimmed } from '../support/index.js';

const text = fc.string({ unit: fc.constantFrom(...'ab 1é€,;|\t"\'\\\r\n'), maxLength: 40 });
const cuts = fc.array(fc.integer({ min: 1, max: 150 }), { minLength: 1, maxLength: 8 });
const syntax = {
  delimiter: fc.constantFrom(',', ';', '\t', '|'),
  newline: fc.constantFrom('\n', '\r\n', '\r'),
  quotesAll: fc.boolean(),
  endsWithBreak: fc.boolean(),
};

function write(rows, { delimiter, newline, quotesAll, endsWithBreak }) {
  const field = (value) => {
    const isRisky = value.includes(delimiter) || /[\r\n]|^ *"|^\s*$/.test(value);
    return quotesAll || isRisky ? `"${value.replaceAll('"', '""')}"` : value;
  };
  return rows.map((row) => row.map(field).join(delimiter)).join(newline) + (endsWithBreak ? newline : '');
}

function cut(bytes, lengths) {
  const pieces = [];
  for (let at = 0; at < bytes.length; at += pieces.at(-1).length) {
    pieces.push(bytes.subarray(at, at + lengths[pieces.length % lengths.length]));
  }
  return pieces;
}

test('the scanner finds every field and line, wherever the input is cut', async () => {
  const tables = fc
    .integer({ min: 1, max: 5 })
    .chain((width) =>
      fc.array(fc.array(text, { minLength: width, maxLength: width }), { minLength: 1, maxLength: 12 }),
    );
  const grid = new Grid();
  const property = fc.asyncProperty(
    tables,
    fc.record(syntax),
    cuts,
    fc.integer({ min: 1, max: 6 }),
    async (rows, style, lengths, maxRows) => {
      const layout = {
        name: 't',
        delimiter: style.delimiter,
        quotes: true,
        width: rows[0].length,
        required: rows[0].length,
      };
      const [found, lines] = [[], []];
      for await (const chunk of splitIntoChunks(cut(Buffer.from(write(rows, style)), lengths), {
        ...layout,
        maxRows,
      })) {
        grid.load({ kind: 'text', ...chunk, ...layout });
        for (let row = 0; row < grid.rows; row++) {
          found.push(rows[0].map((_, column) => grid.get(row, column)));
          lines.push(grid.line(row));
        }
      }
      expect(found).toEqual(rows);
      const breaks = (i) => write(rows.slice(0, i), { ...style, endsWithBreak: i > 0 }).match(/\r\n?|\n/g)?.length ?? 0;
      expect(lines).toEqual(rows.map((_, i) => 1 + breaks(i)));
    },
  );
  await fc.assert(property, fuzzing(1500));
});

test('erasing lines leaves the others and their numbers alone', async () => {
  const lines = fc.array(fc.constantFrom('', 'a', 'b,c'), { minLength: 1, maxLength: 8 });
  const property = fc.asyncProperty(
    lines,
    syntax.newline,
    fc.nat(8),
    fc.nat(3),
    fc.integer({ min: 1, max: 4 }),
    async (all, newline, first, more, step) => {
      const pieces = [];
      const eraser = new LineEraser([[first, first + more]]);
      for await (const piece of eraser.erase(cut(Buffer.from(all.join(newline) + newline), [step]))) pieces.push(piece);
      const isErased = (i) => first <= i + 1 && i + 1 <= first + more;
      expect(Buffer.concat(pieces).toString().replaceAll(' ', '').split(newline)).toEqual([
        ...all.map((line, i) => (isErased(i) ? '' : line)),
        '',
      ]);
      expect(eraser.erased).toBe(all.filter((_, i) => isErased(i)).length);
    },
  );
  await fc.assert(property, fuzzing(500));
});

test('a whole table reads back with no flags', async () => {
  const { home } = await owner();
  const amount = fc.record({ units: fc.bigInt(-(10n ** 22n), 10n ** 22n), decimals: fc.constantFrom(0, 1, 2, 3, 6) });
  const day = fc.date({ min: new Date('1900-01-01'), max: new Date('2100-01-01'), noInvalidDate: true });
  const rows = fc.array(
    fc.tuple(
      text.map((rest) => `x${rest}`),
      fc.option(amount),
      fc.option(day),
    ),
    { maxLength: 20 },
  );
  const style = fc.record({
    ...syntax,
    encoding: fc.constantFrom('utf-8', 'utf-8 bom', 'utf-16le bom', 'utf-16be bom', 'windows-1252'),
    marks: fc.constantFrom(['', '.'], [',', '.'], ['.', ','], [' ', ','], ['', ',']),
    date: fc.constantFrom('$1-$2-$3', '$3.$2.$1', '$2/$3/$1', '$1/$2/$3'),
    missing: fc.constantFrom('', 'NA', '\\N'),
    hasTitle: fc.boolean(),
    isZipped: fc.boolean(),
  });

  const property = fc.asyncProperty(rows, style, cuts, async (generated, how, lengths) => {
    // The first row settles the decimal mark and the order of day and month, as any longer file does.
    const table = [['first', { units: 123456n, decimals: 2 }, new Date('2024-01-31')], ...generated].map(
      ([note, number, date]) => [note, number && formatExact(number), date && date.toISOString().slice(0, 10)],
    );
    const spell = (number) => {
      const [whole, fraction] = number.split('.');
      return [whole.replace(/\B(?=(\d{3})+$)/g, how.marks[0]), fraction].filter(Boolean).join(how.marks[1]);
    };
    const written = table.map(([note, number, date]) => [
      note,
      number ? spell(number) : how.missing,
      date?.replace(/(.*)-(.*)-(.*)/, how.date) ?? how.missing,
    ]);
    const [encoding, bom] = how.encoding.split(' ');
    const title = how.hasTitle ? `Quarterly report${how.newline}${how.newline}` : '';
    const bytes = iconv.encode(
      (bom ? '\ufeff' : '') + title + write([['note', 'amount', 'day'], ...written], how),
      encoding,
    );

    // Runs of accents are not what Western text looks like, and would rightly be asked about.
    const isOdd = encoding === 'windows-1252' && table.some(([note]) => /[é€]{4}/.test(note));
    const input = Readable.from(cut(how.isZipped ? gzipSync(bytes) : bytes, lengths));
    const result = await roundTrip(input, { home, dialect: isOdd ? { encoding } : {} });
    expect(result.header).toEqual(['note', 'amount', 'day']);
    const tidy = (all) => all.map(([note, number, date]) => [note, number && trimmed(number), date]);
    expect(tidy(result.rows)).toEqual(tidy(table));
  });
  const { seed, numRuns } = fuzzing(1200);
  await fc.assert(property, { seed, numRuns: Math.ceil(numRuns / 20) });
});
