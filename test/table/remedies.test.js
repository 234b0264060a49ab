// Each message of the reader, and each way out that it offers, followed to the rows that come back.
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { beforeAll, describe, expect, test } from 'vitest';
import { inspect } from '../../dist/index.js';
import { messageOf, optionsOf } from '../support/flags.js';
import { file, ok, owner, roundTrip, run } from '../support/index.js';
import { parquet } from '../support/tables.js';

let me;
beforeAll(async () => (me = await owner()));

const plan = async (content, flags = '') =>
  inspect(file('t.csv', content), { ...(await optionsOf(flags)), home: me.home, measure: true });
const read = async (input, flags = '') => roundTrip(input, { ...(await optionsOf(flags)), home: me.home });
const pipe = (content) => Readable.from([Buffer.from(content)]);
const joined = ({ rows }) => rows.map((row) => row.map((value) => value ?? '∅').join('|')).join(' / ');

const ERROR_CELL = 'who,pay\na,5\nb,6\nc,#REF!\n';
const PADDED = `amount\n007\n${'15\n1500\n'.repeat(50)}`;
const ESCAPED = 'note,n\n"a \\"b\\" c",1\n"C:\\\\dir\\\\",2\n';

describe('a flag that a message offers does what it says', () => {
  test.each([
    [ERROR_CELL, "--null '#REF!'", 'a|5 / b|6 / c|∅'],
    [ERROR_CELL, '--text pay --seal pay', 'a|5 / b|6 / c|#REF!'],
    [ERROR_CELL, '--clear pay', 'a|5 / b|6 / c|#REF!'],
    ['who,pay\na,5\nb,6\nc,-x-\n', '--null=-x-', 'a|5 / b|6 / c|∅'],
    ['who,net pay\na,5\nb,6\nc,1..2\n', "--text 'net pay' --seal 'net pay'", 'a|5 / b|6 / c|1..2'],
    ['x\n5.5e-31\n12345678.9\n', '--round 30', `0.${'0'.repeat(29)}1 / 12345678.9${'0'.repeat(29)}`],
    ['x\n5.5e-31\n12345678.9\n', '--round 2', '0.00 / 12345678.90'],
    ["id,tip\n1,'4.50\n2,'12.00\n", '--seal tip', "1|'4.50 / 2|'12.00"],
    [`x\n${'9'.repeat(39)}\n`, '--seal x', '9'.repeat(39)],
    [PADDED, '--seal amount', /^007 \/ 15 /],
    [PADDED, '--clear amount', /^007 \/ 15 /],
    [ESCAPED, '--backslashes', 'a "b" c|1 / C:\\dir\\|2'],
    [ESCAPED, '--no-backslashes', 'C:\\\\dir\\\\|2'],
    ['note\tn\na\\nb\t1\n\\N\t\\N\n', '--backslashes', 'a\nb|1 / ∅|∅'],
    ['a,b\n1,"x\n2,y\n', '--no-quotes', '1|"x / 2|y'],
    ['a,b\n1,2\n1,2,3\n4,5\n', '--skip-lines 3', '1|2 / 4|5'],
    ['a,b\n1,2\n3\n4,5\n', '--skip-lines 3', '1|2 / 4|5'],
    ['a,b\n1,2\n3\n4,5\n', '--pad-rows', '1|2 / 3|∅ / 4|5'],
    [`a,b\n1,x\n2,${'x'.repeat(4e6)}\n3,y\n`, '--skip-lines 3', '1|x / 3|y'],
    ['a,b\nx,1\nTotal,1\n', '--skip-lines 3', 'x|1'],
    [`d,r\nu,USD\ns,bank\nn,daily\n${'x,1\n'.repeat(9)}`, '--skip-lines 2-4', /^x\|1 /],
    ['a;b\nx;1.234\n', '--decimal-mark dot', 'x|1.234'],
    ['a;b\nx;1.234\n', '--decimal-mark comma', 'x|1234'],
    ['a,b\nx,1.234.567\n', '--decimal-mark comma', 'x|1234567'],
    ['a,b\nx,1.234.567\n', '--text b --seal b', 'x|1.234.567'],
    ['host,n\n172.116.100.200,1\n', '--decimal-mark comma', '172116100200|1'],
    ['part,n\n31E2,1\n17,2\n', '--text part --seal part', '31E2|1 / 17|2'],
    ['note,n\n,1\n', '--text note --seal note', '|1'],
    ['ann,2000\nbob,35000\n', '--header', 'bob|35000'],
    ['ann,2000\nbob,35000\n', '--no-header', 'ann|2000 / bob|35000'],
    ['Eve,2021,2022\nIan,2500,3100\n', '--no-header', 'Eve|2021|2022 / Ian|2500|3100'],
    ['who,pay\nEve,Ops,1\nIan,IT,2\n', '--skip 1', 'Eve|Ops|1 / Ian|IT|2'],
  ])('case %#', async (content, flags, expected) => {
    expect(await messageOf(plan(content))).toContain(flags);
    expect(joined(await read(file('t.csv', content), flags))).toMatch(expected);
  });

  test('a missing value is offered first, and leaving the column readable last', async () => {
    expect(await messageOf(plan(ERROR_CELL))).toMatch(/--null .* --seal pay, .* --clear pay\.$/);
  });

  test('what turns up late in a pipe fits once the file is named, or its schema is given', async () => {
    const content = `t,n\n${'some text to fill the row with,2\n'.repeat(50_000)}x,0.00001\n`;
    expect(await messageOf(read(pipe(content)))).toMatch(/Name the file instead.*--schema/);
    const schema = file('t.json', (await me.silca(['schema', file('t.csv', content)])).stdout);
    expect((await read(pipe(content), `--schema ${schema}`)).rows.at(-1)).toEqual(['x', '0.00001']);
  });

  test('under a schema the remedy is an edit of it, and no flag that it would refuse', async () => {
    const schema = await plan('who,pay\na,1.5\n');
    const follow = (content) => roundTrip(file('t.csv', content), { home: me.home, schema });
    expect(await messageOf(follow('who,pay\na,1.25\n'))).toMatch(/giving the column "round": true in the schema/);
    expect(await messageOf(follow(ERROR_CELL))).not.toMatch(/--seal|--clear/);
    schema.columns[1].round = true;
    expect(joined(await follow('who,pay\na,1.25\n'))).toBe('a|1.3');
  });

  test('a key that is too narrow names one that is not', async () => {
    const narrow = await owner({ scheme: 'silcaz' });
    const path = file('t.csv', 'n\n1.234\n');
    expect(await messageOf(inspect(path, narrow))).toMatch(/silca keygen --scheme silcaz --decimals 3.*--round 2/);
    expect(joined(await roundTrip(path, await owner({ scheme: 'silcaz', decimals: 3 })))).toBe('1.234');
    expect(joined(await roundTrip(path, { ...narrow, round: 2 }))).toBe('1.23');
  });

  test('data that Silca cannot unpack is named, and can be piped in', async () => {
    const packed = (await ok(run('bzip2', [], { input: 'n\n1\n' }))).bytes;
    expect(await messageOf(plan(packed))).toMatch(/this is bzip2 data.*\n.*bzip2 -dc FILE \| silca encrypt - /);
    expect(joined(await read(pipe((await ok(run('bzip2', ['-dc'], { input: packed }))).bytes)))).toBe('1');
    const archive = await ok(run('tar', ['cz', '-C', `${file('t.csv', 'n\n1\n').slice(0, -5)}`, 't.csv']));
    expect(await messageOf(plan(archive.bytes))).toMatch(/this is a tar archive.*\nUnpack it/);
  });
});

describe('what is respelt is said', () => {
  test.each([
    ['n\n"$1,250.00"\n', 'n is respelt: a value like "$1,234.56" is stored as 1234.56'],
    ['order_id,n\n5E2,1\n', 'order_id is respelt: "5E2" is stored as 500'],
    ['day,n\n31 Jan 2024,1\n', 'day is respelt: "31 Jan 2024" is stored as 2024-01-31'],
    ['n\n8%\n8\n', 'n mixes numbers with and without a percent sign'],
  ])('%j', async (content, note) => expect(await messageOf(plan(content))).toContain(note));

  test('the example from a protected column has none of its digits', async () => {
    const said = await messageOf(plan('pay,born\n"$98,798.97",28 Aug 1977\n', '--seal born'));
    expect(said).toMatch(/pay is respelt[^]*born is respelt/);
    expect(said.replace(/\(.*\)/g, '')).not.toMatch(/798|Aug|1977/);
  });

  test('a header is held to the encoding of a row', async () => {
    const chinese = iconv.encode('温度,n\n木材,1\n', 'gbk');
    expect(await messageOf(plan(chinese))).toMatch(/t.csv:1: the text is not valid UTF-8\n.*--encoding/);
    expect((await read(file('t.csv', chinese), '--encoding gbk')).header).toEqual(['温度', 'n']);
  });

  test('the missing values of a pipe are all counted', async () => {
    const content = `t,n\nx,1\n${'some text to fill the row with,NA\n'.repeat(50_000)}`;
    expect((await read(pipe(content))).report.nullMarks).toBe(50_000);
  });
});

describe('a readable column that looks sensitive', () => {
  test.each([
    ['contact,n\neve@example.org,1\n', 'e-mail addresses', '--seal contact'],
    ['pan,n\n4111 1111 1111 1111,1\n', 'card numbers', '--fingerprint pan'],
    ['person,n\n078-05-1120,1\n', 'national identity numbers', '--seal person'],
    ['extra,n\n120.50,1\nnone yet,2\nnone yet,3\n', 'amounts', '--seal extra'],
    ['wage,n\n52k,1\n', 'amounts', '--seal wage'],
    ['fee_by_id,n\n1.25,1\n', 'amounts', '--encrypt n,fee_by_id'],
  ])('%j gets a warning, until it is protected or declared readable', async (content, kind, flags) => {
    const [name] = content.split(',');
    const { warnings, columns } = await plan(content);
    expect(columns[0].treatment).toBe('clear');
    expect(warnings).toEqual([expect.stringMatching(`^${name} looks like ${kind}.*${flags}.*--clear ${name}`)]);
    const mended = await plan(content, flags);
    expect([mended.warnings, mended.columns.filter(({ treatment }) => treatment === 'clear')]).toEqual([[], []]);
    expect((await plan(content, `--clear ${name}`)).warnings).toEqual([]);
  });

  test('is reported even with --quiet, and ordinary columns are not', async () => {
    const quietly = async (content) => (await me.silca(['encrypt', file('t.csv', content), '-q', '--dry-run'])).stderr;
    expect(await quietly('contact,n\neve@example.org,1\n')).toMatch(/^Warning: contact looks like e-mail.*\n$/);
    expect(await quietly('id,city,zip,day,n\n1,Cork,01234,2024-01-31,1\n')).toBe('');
  });
});

describe('ordinary files are read, and others refused for the true cause', () => {
  test.each([
    ['shop,2024-03-01,2024-04-01\nx,1.5,2.5\n', 'shop,2024-03-01,2024-04-01', 'x|1.5|2.5'],
    ['"who","pay"\n"1","x",1.5\n"2","y",2.5\n', 'column_1,who,pay', '1|x|1.5 / 2|y|2.5'],
  ])('%j', async (content, header, rows) => {
    const result = await read(file('t.csv', content));
    expect([result.header.join(), joined(result)]).toEqual([header, rows]);
  });

  test('a long line with no quote is not told to close one', async () => {
    expect(await messageOf(plan('x'.repeat(2e6)))).toMatch(
      /does not end within the first MiB\nCheck that this is a table/,
    );
  });

  test('endless blank lines meet a limit, and a signal is heard among them', async () => {
    const blanks = gzipSync('\n'.repeat(1e6));
    const path = file('t.csv.gz', Buffer.concat([gzipSync('n\n1\n'), ...Array(10_000).fill(blanks)]));
    await expect(inspect(path, me)).rejects.toThrow(/blank lines are over the limit/);
    const stop = new AbortController();
    const reading = inspect(path, { ...me, signal: stop.signal });
    setTimeout(() => stop.abort(new Error('stopped')), 20);
    await expect(reading).rejects.toThrow('stopped');
  });
});

describe('what would make a sum wrong, or leaves all readable, is a warning', () => {
  test.each([
    ['shop,sold\na,4\nb,6\nTotal,11\n', '4'],
    ['shop,sold\na,4\nb,6.5\n,10.5\n', '4'],
    ['shop;sold\na;4,5\na;1\na Total;5,5\nb;2\nSubtotal b;2\nGrand Total;7,5\n', '4,6,7'],
  ])('totals in %j', async (content, lines) => {
    expect((await plan(content)).warnings).toEqual([expect.stringContaining(`pass --skip-lines ${lines}.`)]);
    expect((await plan(content, `--skip-lines ${lines}`)).warnings).toEqual([]);
  });

  test.each(['firm,sold\nShell,4\nTotal,7\nEni,3\n', 'shop,sold\na,4\nb,6\nc,10\n', 'shop,sold\na,4\nb,6\n,9\n'])(
    'but not a row of %j',
    async (content) => expect((await plan(content)).warnings).toEqual([]),
  );

  test('no protected column, unless each was named', async () => {
    expect((await plan('id,town\n1,Ulm\n')).warnings).toEqual(['Nothing is protected. See --encrypt and --seal.']);
    const { notes, warnings } = await plan('id,town\n1,Ulm\n', '--clear id,town');
    expect([notes, warnings]).toEqual([['Nothing is protected. See --encrypt and --seal.'], []]);
  });
});

test.each([';', '\t', '|', ','])(
  'bare quotes do not hide the delimiter %j, nor with it an amount',
  async (delimiter) => {
    const content = 'part,cost\n3" nail,0.25\n"2"" tack",0.05\n9" bolt,1.50\n'.replaceAll(',', delimiter);
    const result = await read(file('t.csv', content));
    expect([joined(result), result.columns[1].treatment]).toEqual([
      '3" nail|0.25 / 2" tack|0.05 / 9" bolt|1.50',
      'encrypt',
    ]);
  },
);

test.each(["{'who': 'a', 'pay': 5}\n{'who': 'b', 'pay': 6}\n", "[{'who': 'a', 'pay': 5}]", '{who: "a", pay: 5}\n'])(
  '%j is no JSON, and does not load readable as CSV',
  (content) => expect(plan(content)).rejects.toThrow(/:1: this is not valid JSON/),
);

test('NaN is a missing number in JSON and Parquet, as in CSV', async () => {
  const doubles = await parquet("SELECT * FROM (VALUES (2.5::DOUBLE), ('nan'::DOUBLE), (-('nan'::DOUBLE)), (3)) t(x)");
  expect(joined(await read(doubles))).toBe('2.5 / ∅ / ∅ / 3.0');
  expect(joined(await read(file('t.jsonl', '{"x": 2.5}\n{"x": NaN}\n')))).toBe('2.5 / ∅');
});

test('the note on a respelt date shows the date, whichever order its file has', async () => {
  const paths = [file('a.csv', 'day,n\n03/27/2023,1\n'), file('b.csv', 'day,n\n28/03/2023,2\n')];
  expect((await read(paths, '--table t')).notes).toContain('"03/27/2023" is stored as 2023-03-27');
});
