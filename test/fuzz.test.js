// Seeded fuzzing of every parser that Silca has of its own. Each must answer or refuse, and never throw anything else.
// `npm run test:fuzz` runs it for longer. test/udf/sanitizers.test.js does the same for the plugin.
import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { beforeAll, expect, test } from 'vitest';
import { checkSegment, checkVersion, recordOffset, segmentHeader } from '../dist/cache/segment.js';
import { parseName } from '../dist/cache/stamp.js';
import { splitLine } from '../dist/decrypt/lines.js';
import { openLooseRow } from '../dist/decrypt/client-output.js';
import { readDocument } from '../dist/base/document.js';
import { formatExact } from '../dist/engine/integers.js';
import { chooseParameters } from '../dist/engine/parameters.js';
import { Sealer } from '../dist/engine/sealer.js';
import { SilcaError, formatSchema, inspect, parseSchema } from '../dist/index.js';
import { resolveAddress } from '../dist/mysql/connect/address.js';
import { parseOptionFile } from '../dist/mysql/connect/option-files.js';
import { rowsOf } from '../dist/read/batch.js';
import { Cutter } from '../dist/read/cutter.js';
import { Decoder } from '../dist/read/decoder.js';
import { PACKETS } from '../dist/read/framings.js';
import { readPartials } from '../dist/read/partials.js';
import { Result } from '../dist/read/result.js';
import { MANIFEST } from '../dist/store/manifest.js';
import { readDate } from '../dist/table/values/dates.js';
import { formatExpression, parseExpression } from '../dist/table/values/expression.js';
import { parseLineRanges } from '../dist/table/text/lines.js';
import { columnNames, fold, isSoundName } from '../dist/table/names.js';
import { readNumber } from '../dist/table/values/numbers.js';
import { engine } from './support/engine.js';
import { fieldsOf, valuesIn } from './support/fields.js';
import { fuzz } from './support/fuzz.js';
import { file, owner, roundTrip, user } from './support/index.js';
import { mutate } from './support/mutate.js';
import { ENCODERS, cut, lengthPrefixed, packet } from './support/wire.js';

const TABLE =
  'Title\n\nid;name;day;amount\r\n1;"a ""b""\nc";31.01.2024;1.234,50\r\n2;5" é;01.02.2024;NA\r\n007;;;(3 %)\r\n';
let me;
beforeAll(async () => (me = await owner()));

const mutations = (sample) => (random) => (random.between(0, 30) === 0 ? Buffer.from(sample) : mutate(sample, random));
const texts = (sample) => (random) => mutations(sample)(random).toString();
const salad =
  (tokens, most) =>
  ({ between, pick }) =>
    Array.from({ length: between(1, most) }, () => pick(tokens)).join('');

test('tables', async () => {
  const keyless = user();
  const parse = (bytes) => inspect(Readable.from([bytes]), keyless);
  await fuzz(0.15, mutations(TABLE), parse);
  await fuzz(0.15, (random) => Buffer.from(salad([...',;"\n\r \t1.a', '""', '\0', 'é', '\ufeff'], 60)(random)), parse);
});

test('numbers and dates', async () => {
  const field = salad([...'0123456789.,-+()%$e/ ', '000', '2024', 'Jan', 'EUR'], 9);
  await fuzz(
    10,
    field,
    (text) => {
      const [number, { dmy }] = [readNumber(text, '.'), readDate(text)];
      if (/^-?(\d+\.?\d*|\.\d+)(e[+-]?\d\d?)?$/.test(text))
        expect(Number(formatExact(number)) + 0).toBe(Number(text) + 0);
      if (dmy) expect(new Date(dmy).toISOString().slice(0, 10)).toBe(dmy);
    },
    { refuses: false },
  );
});

test('column names', async () => {
  const name = salad(
    ['a', 'A', '_2', ' ', '\n', '😀', 'É', 'e', 'x'.repeat(62), 'silca_row', 'column_1', ',', ','],
    12,
  );
  await fuzz(
    1,
    name,
    (header) => {
      const names = columnNames(header.split(','));
      expect([names.every(isSoundName), new Set(names.map(fold)).size]).toEqual([true, names.length]);
    },
    { refuses: false },
  );
});

test('expressions', () =>
  fuzz(2, salad([...'ab+-*/() 1.`', '100', 'é'], 10), (text) => {
    const spelt = formatExpression(parseExpression(text));
    expect(formatExpression(parseExpression(spelt))).toBe(spelt);
  }));

test('flags, URLs and option files', async () => {
  await fuzz(1, salad([...'0129-, '], 6), parseLineRanges);
  await fuzz(0.2, salad([...'0159.e+-'], 6), (max) => chooseParameters({ scheme: 'silcaz', max }));
  const defaultsFile = file('my.cnf', '');
  await fuzz(0.5, texts('mysql://user:p%40ss@localhost:3306/db?socket=/x&ssl-mode=disabled'), (db) =>
    resolveAddress({ db, defaultsFile }),
  );
  await fuzz(1, texts('[client]\npassword="a\\"b" # c\nuser = \'d\'\n'), parseOptionFile, { refuses: false });
});

test('schemas and manifests', async () => {
  const { out, report } = await roundTrip(file('t.csv', TABLE), { ...me, derive: ['twice=amount*2'] });
  const { table, dialect, columns } = report.plan;
  await fuzz(1, texts(formatSchema({ table, dialect, columns })), parseSchema);
  await fuzz(1, texts(readFileSync(`${out}/manifest.json`)), (text) =>
    expect(readDocument(MANIFEST, text).rows).toBe(3),
  );
});

test('partial sums', () => {
  const words = `5,w,3,9|1,77|-0.5,8,9;\x02${'\0'.repeat(7)}\x0b`;
  const list = '6,l,2,4||2,1;\x10\x01\x1f\x7f';
  const range = '7,r,3,2|1,5|1,6;\x1f\x7f';
  const piecesOf = (bytes) => readPartials(Buffer.from(bytes), 2).flatMap(({ pieces }) => pieces);
  const slotsOf = (bytes) => piecesOf(bytes).map(({ slots }) => [...slots()]);
  expect(slotsOf(words + list + range)).toEqual([
    [128, 129, 131],
    [1, 3967],
    [3967, 3968, 3969],
  ]);
  const longer = piecesOf(range.replace(',3,', ',4226,')).map(({ block, slots }) => [block / 4096, slots().length]);
  expect(longer.join(' ')).toBe('7,129 8,4096 9,1');
  return fuzz(1, mutations(words + list + range), (bytes) =>
    expect(
      slotsOf(bytes)
        .flat()
        .filter((slot) => slot >= 4096),
    ).toEqual([]),
  );
});

test('cache segments', async () => {
  const { publicKey } = (await engine({})).key;
  const name = { version: 2, isSeeded: true, masks: 16 };
  await fuzz(1, mutations(segmentHeader(publicKey, name)), (bytes) => {
    const header = Buffer.concat([bytes], 56);
    checkVersion(header);
    checkSegment(header, recordOffset(publicKey.parameters, true, 16), publicKey, name);
  });
  await fuzz(1, texts(`v2.${'a'.repeat(32)}.16.1-2-3-4.masks`), parseName, { refuses: false });
});

test('row files and sealed values', async () => {
  await fuzz(1, mutations('1\ta\\tb\\\\\t\\N\t'), splitLine, { refuses: false });
  const key = Buffer.alloc(32);
  const sealer = await Sealer.load();
  const [sealed] = valuesIn(sealer.seal(key, 1, 2, fieldsOf(['x'])));
  await fuzz(1, mutations(sealed), (cell) => {
    const opening = sealer.opening(fieldsOf([cell]));
    opening.useKey(key, 'chacha20-poly1305');
    opening.open(0, 1, 2);
    expect(String(valuesIn(opening.values))).toBe('x');
  });
});

test("a server's answers and a folder's lines give the right numbers or none", async () => {
  const e = await engine({});
  const { cells, shared } = e.encrypt([1234, 1234], { bound: 1e4, takeMask: e.seededMask });
  const rows = cells.map((cell, slot) => [String(slot), cell, slot ? null : 'a\tb\\'.repeat(70)]);
  const columns = [{ name: 'n', type: 'number', treatment: 'encrypt', digits: 2, decimals: 2 }];
  const decoder = new Decoder(e.key, [{ place: 't', columns, runs: new Map() }]);
  const recipes = [
    { kind: 'encrypted', table: 0, column: 0, position: 0, field: 1 },
    { kind: 'text', field: 2, decimals: 1 },
  ];
  const decode = async (raw) => {
    const batch = await decoder.toColumns(raw, recipes, async () => [{ block: 0, column: 0, bytes: shared }]);
    for (const [number] of rowsOf(batch)) expect(['12.34', null]).toContain(number);
  };
  await fuzz(0.3, mutations(Buffer.concat(rows.map(ENCODERS.lines))), (bytes) => decode(cut('lines', bytes, 3)[0]));

  const field = packet(Buffer.concat([...['def', 'db', 't', 't', 'n', 'n'].map(lengthPrefixed), Buffer.alloc(13, 12)]));
  const end = packet(Buffer.of(0xfe, 0, 0, 2, 0));
  const answer = Buffer.concat([packet(Buffer.of(3)), field, field, field, end, ...rows.map(ENCODERS.packets), end]);
  await fuzz(0.5, mutations(answer), async (bytes) => {
    const pieces = [bytes.subarray(0, 90), bytes.subarray(90)];
    const failure = () => new SilcaError('database', 'the server failed', 'Try again.');
    const result = new Result({ next: async () => pieces.shift() ?? Promise.reject(failure()), end() {}, failure });
    const cutter = new Cutter(PACKETS, (await result.fields()).length, [0], []);
    for await (const raw of result.batches(cutter)) await decode(raw);
  });
});

test.each(['silca', 'silcaz', 'packed'])('%s ciphertexts give the right number or none', async (scheme) => {
  const e = await engine({ scheme });
  const { cells, shared } = e.encrypt([1234], { bound: 1e4 });
  if (shared)
    return fuzz(0.3, mutations(shared), (bytes) =>
      expect(e.decrypt({ cells, slots: [0], shared: bytes })).toEqual([1234]),
    );
  const header = Buffer.from(Uint32Array.of(0x50434c53, 1, 1, cells[0].length, 0x10001).buffer);
  return fuzz(0.3, mutations(Buffer.concat([header, cells[0]])), (bytes) => {
    // What is too short or too far gone to be taken for a ciphertext is passed through as it is.
    expect(['197.44', bytes.toString(), `0x${bytes.toString('hex').toUpperCase()}`]).toContain(
      openLooseRow(e.scheme, [bytes], 'x')[0],
    );
  });
});
