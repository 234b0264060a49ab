import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { beforeAll, expect, test } from 'vitest';
import { inspect } from '../../dist/index.js';
import { messageOf } from '../support/flags.js';
import { file, owner, roundTrip } from '../support/index.js';

let me;
beforeAll(async () => (me = await owner()));

const read = (content, options) => roundTrip(file('t.txt', content), { ...me, ...options });
const piped = (content, options) => roundTrip(Readable.from([Buffer.from(content)]), { ...me, ...options });

const RECORDS = [
  '{"who": "Zoë \\"Z\\" \\ud83d\\ude00", "pay": 12345678901234567890.123456789, "ok": true, "since": "2024-01-31"}',
  '{"pay": -1E-2, "who": "", "ok": false, "bonus": "7.50"}',
  '{"who": null, "pay": null}',
];

test.each([
  ['lines', `${RECORDS.join('\n')}\n`],
  ['lines with CRLF, gaps and a BOM', `\ufeff${RECORDS.join('\r\n\r\n')}`],
  ['an array on one line', `[${RECORDS.join()}]`],
  ['an indented array', `[\n  ${RECORDS.join(',\n  ').replaceAll(', ', ',\n    ')}\n]\n`],
  ['UTF-16', Buffer.from(`\ufeff[${RECORDS.join()}]`, 'utf16le')],
  ['gzip', gzipSync(RECORDS.join('\n'))],
])('%s, with no digit lost', async (_, content) => {
  const { header, rows, columns } = await read(content);
  expect([header, ...rows]).toEqual([
    ['who', 'pay', 'ok', 'since', 'bonus'],
    ['Zoë "Z" 😀', '12345678901234567890.123456789', '1', '2024-01-31', null],
    ['', '-0.010000000', '0', null, '7.50'],
    [null, null, null, null, null],
  ]);
  expect(columns.map(({ treatment }) => treatment).join()).toBe('clear,encrypt,clear,clear,encrypt');
});

test('text keeps what a decoder might drop or split', async () => {
  const texts = ['\ufeffx', 'é😀'.repeat(100_000), 'a\nb\0'];
  expect((await read(texts.map((t) => JSON.stringify({ t })).join('\n'))).rows.flat()).toEqual(texts);
});

test('a key that turns up late is found in a file, and an error in a pipe until it has a schema', async () => {
  const content = `${'{"n": 1, "t": "some text to fill the record with"}\n'.repeat(22_000)}{"late": 2.5}\n`;
  expect((await read(content)).rows.at(-1)).toEqual([null, null, '2.5']);
  expect(await messageOf(piped(content))).toMatch(/stdin:22001: no record in the first MiB has "late"\nName the file/);
  const schema = await inspect(file('t.json', content), me);
  expect((await piped('{"late": 1.5, "n": 3}', { schema })).rows).toEqual([['3', null, '1.5']]);
  expect(await messageOf(piped('{"other": 1}', { schema }))).toMatch(/the schema has no column for "other"/);
});

test.each([
  ['[[1, 2], [3, 4]]', /:1: this is not a record/],
  ['{"n": 1, "n": 2}', /has "n" twice/],
  ['[{"n": 1}, {"n": 2}', /cut short/],
  ['{"n": 1}\n{"n": 2', /cut short/],
  ['[{"n": 1}] [{"n": 2}]', /not valid JSON/],
  ['{"t": "\\ud83d alone"}', /:1: .*half of a character/],
  ['# an export\n{"n": 1}\n', /:1: this is not valid JSON\n.*--skip-lines 1/],
  ['[]', /no record/],
  ['[{"n": 1},]', /not valid JSON/],
  ['{"n": 1}\n{"n": 2\n{"n": 3}\n', /:2: this is not valid JSON\n.*--skip-lines 2/],
  ['{"a": {"n": 1, "n": 2}}', /has "a.n" twice/],
  ['{"a.n": 1, "a": {"n": 2}}', /has "a.n" twice/],
  ['{"n": 1}\n{"n": [1, 2,]}', /:2: this is not valid JSON/],
  ['{"n": 1}\n{"n": ["\\x"]}', /:2: this is not valid JSON/],
  [`{"n": 1}\n{"n": ${'['.repeat(200)}`, /:2: this is nested over 100 deep/],
  [Buffer.from('{"t": "\xe9"}', 'latin1'), /not valid UTF-8/],
])('%s is refused', (content, message) => expect(read(content)).rejects.toThrow(message));

test('a broken line is named and not shown, and can be skipped', async () => {
  const content = '{"n": 1}\n{"n": 52x00}\n{"n": 3}\n';
  expect(await messageOf(read(content))).toMatch(
    /:2: this is not valid JSON\nMend it, or skip the line with --skip-lines 2\.$/,
  );
  expect((await read(content, { dialect: { skipLines: [[2, 2]] } })).rows.flat()).toEqual(['1', '3']);
});

test('an endless record is refused after a few megabytes', async () => {
  async function* endless() {
    yield Buffer.from('{"t": "a"}\n{"t": "');
    for (;;) yield Buffer.alloc(1 << 20, 'x');
  }
  await expect(roundTrip(endless(), me)).rejects.toThrow(/stdin:2: this row is over the limit/);
});

test('a header in brackets is still CSV', async () => {
  expect((await read('[id],[n]\n1,2\n')).header).toEqual(['[id]', '[n]']);
});
