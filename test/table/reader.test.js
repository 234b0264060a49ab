import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { beforeAll, describe, expect, test } from 'vitest';
import { formatExact } from '../../dist/engine/integers.js';
import { csvLine, formatSchema, inspect, parseSchema } from '../../dist/index.js';
import { readDate } from '../../dist/table/values/dates.js';
import { isKeyName } from '../../dist/table/names.js';
import { readNumber } from '../../dist/table/values/numbers.js';
import { expectFailure, file, owner, roundTrip, scratch } from '../support/index.js';

let me;
beforeAll(async () => (me = await owner()));

const read = (content, options) => roundTrip(file('t.csv', content), { home: me.home, ...options });
const piped = (content, options) => roundTrip(Readable.from([Buffer.from(content)]), { home: me.home, ...options });
const plan = (content, options) => inspect(file('t.csv', content), { home: me.home, ...options });
const treatments = ({ columns }) => columns.map(({ type, treatment }) => `${treatment} ${type}`);

/** More rows than the head holds. */
const filler = (row) => row.repeat(Math.ceil(1.5e6 / row.length));

describe('the same table, saved in different ways', () => {
  const clean = 'id,city,day,amount\n1,Zürich,2024-01-31,1234.50\n2,"Cork, IE",2024-02-29,-0.18\n';
  const german = 'id;city;day;amount\r\n1;Zürich;31.01.2024;1.234,50\r\n2;Cork, IE;29.02.2024;-0,18\r\n';
  const rows = [
    ['1', 'Zürich', '2024-01-31', '1234.50'],
    ['2', 'Cork, IE', '2024-02-29', '-0.18'],
  ];

  test.each([
    ['clean', clean],
    ['with a BOM', `\ufeff${clean}`],
    ['UTF-16LE', iconv.encode(`\ufeff${clean}`, 'utf-16le')],
    ['UTF-16BE with no BOM', iconv.encode(clean, 'utf-16be')],
    ['Windows-1252', iconv.encode(german, 'windows-1252')],
    ['CR', clean.replaceAll('\n', '\r')],
    ['no last line break', clean.trimEnd()],
    ['gzip', gzipSync(clean)],
    ['German', german],
    ['sep=', `sep=;\r\n${german}`],
    ['tabs', german.replaceAll(';', '\t').replace('1.234', '1 234')],
    ['pipes that end each row', german.replaceAll('\r', ';').replaceAll(';', '|')],
    ['titles', `Sales report, 2024\n\n# made on Monday\n${clean}`],
    ['padded titles and blank rows', `Sales,,,\n,,,\n${clean.replace('\n2', '\n,,,\n\n2')},,,\n`],
    [
      'a space after each comma',
      'id, city, day, amount\n1, Zürich, 2024-01-31, 1234.50\n2, "Cork, IE", 2024-02-29, -0.18\n',
    ],
    ['American', 'id,city,day,amount\n1,Zürich,1/31/2024,"$1,234.50"\n2,"Cork, IE",2/29/2024,($0.18)\n'],
    [
      'fully quoted',
      '"id","city","day","amount"\n"1","Zürich","31-Jan-2024","1.23450e3"\n"2","Cork, IE","Feb 29, 2024","-.18"\n',
    ],
  ])('%s', async (_, content) => {
    const result = await read(content);
    expect(result.header).toEqual(['id', 'city', 'day', 'amount']);
    expect(result.rows).toEqual(rows);
    expect(treatments(result)).toEqual(['clear number', 'clear text', 'clear date', 'encrypt number']);
  });

  test('whatever is skipped is reported', async () => {
    const { notes, report } = await read(`Title\n\n${clean}\n,,,\n3,x,NA,NA\nTotal,,,1234.32\n`);
    expect(notes).toMatch(/Skipped 2 lines above the table, from "Title"/);
    expect(notes).toMatch(/2 missing-value marks/);
    expect(notes).toMatch(/Line 9 looks like a total.*--skip-lines 9/);
    expect(report.blankRows).toBe(2);
  });
});

describe('fields', () => {
  test.each([
    ['1,234.50', '.', '1234.50'],
    ['1.234,50', ',', '1234.50'],
    ['1 234,50', ',', '1234.50'],
    ['1\u202f234,5', ',', '1234.5'],
    ["1'234.5", '.', '1234.5'],
    ['12,34,567', '.', '1234567'],
    ['-.18', '.', '-0.18'],
    ['+5', '.', '5'],
    ['5.', '.', '5'],
    ['5.6e-002', '.', '0.056'],
    ['1,5E+3', ',', '1500'],
    ['€ 5', '.', '5'],
    ['-$5.25', '.', '-5.25'],
    ['$-5', '.', '-5'],
    ['5,25 EUR', ',', '5.25'],
    ['R$ 1.000,00', ',', '1000.00'],
    ['(1,200.00)', '.', '-1200.00'],
    ['$ (3.00)', '.', '-3.00'],
    ['7.5-', '.', '-7.5'],
    ['−2', '.', '-2'],
    ['12.5%', '.', '0.125'],
    ['(5 %)', '.', '-0.05'],
    [' $ -  ', '.', '0'],
    ['１２', '.', '12'],
  ])('%j with the mark %s is %s', (text, mark, expected) => {
    expect(formatExact(readNumber(text, mark))).toBe(expected);
  });

  test.each([
    '12..5',
    '1,23',
    '1,2345',
    '12,345,67',
    '--5',
    '(5',
    '-(5)',
    '-5-',
    '1 2',
    '0x10',
    '5kg',
    'e5',
    '.',
    'CAD001',
    '5%%',
    '1$2',
    '1e1000',
  ])('%j is not a number', (text) => expect(readNumber(text, '.')).toBeUndefined());

  test('dates must exist', () => {
    for (const text of ['2023-02-29', '2024-13-01', '2024-04-31', '0000-00-00', '31-Foo-2024', '1/2/24']) {
      expect(readDate(text).dmy, text).toBeUndefined();
    }
  });

  test('keys and ids are told by name', () => {
    expect(
      ['id', 'ID', 'user_id', 'userId', 'Order ID', 'l_orderkey', 'id_card'].filter((name) => !isKeyName(name)),
    ).toEqual([]);
    expect(['paid', 'bid', 'valid', 'turkey', 'idle', 'key_rate', 'width'].filter(isKeyName)).toEqual([]);
  });

  test('text is faithful', async () => {
    const texts = [
      '5" pipe',
      'a\r\nb',
      ' padded ',
      'say "hi"',
      'back\\slash\ttab',
      '\\N',
      'NULL',
      '=1+1',
      '😀',
      'nul\0',
      '',
    ];
    const content = `note,n\n5" pipe,0\n${texts
      .slice(1)
      .map((text, i) => csvLine([text, `${i + 1}`]))
      .join('')}`;
    expect((await read(content)).rows).toEqual(texts.map((text, i) => [text, `${i}`]));
  });

  test('missing values are NULL among numbers, and text among text', async () => {
    const marks = ['NA', 'n/a', 'NULL', '\\N', '.', '***', '', ' '];
    const { rows } = await read(`n,t\n1.5,word\n${marks.map((mark) => `${mark},NA\n`).join('')}`);
    expect(rows.slice(1)).toEqual(marks.map(() => [null, 'NA']));
    expect((await read('n,m\n-999,1\n5,2\n', { dialect: { nulls: ['-999'] } })).rows).toEqual([
      [null, '1'],
      ['5', '2'],
    ]);
  });

  test('codes stay text, and a lone leading zero among amounts is a question', async () => {
    expect((await read('zip,n\n01234,1\n90210,2\n')).rows).toEqual([
      ['01234', '1'],
      ['90210', '2'],
    ]);
    await expect(plan(`amount\n007\n${'15\n1500\n'.repeat(50)}`)).rejects.toThrow(/leading zeros.*\n.*--clear amount/);
  });

  test('38 digits are exact, and 39 are refused', async () => {
    const values = [
      '9'.repeat(30) + '.' + '9'.repeat(8),
      `-${'1234567890'.repeat(3)}.00000001`,
      '0.00000000',
      '-0.00000001',
    ];
    expect((await read(`n\n${values.join('\n')}\n`)).rows.flat()).toEqual(values);
    await expect(plan(`n\n1\n${'9'.repeat(39)}\n`)).rejects.toThrow(/t.csv:3: .*over 38 digits/);
  });

  test('nothing is rounded unless asked', async () => {
    expect((await read('n\n9.995\n-1.005\n2\n', { round: 2 })).rows.flat()).toEqual(['10.00', '-1.01', '2.00']);
  });

  test('dates that do not settle day and month stay text until the user does', async () => {
    const content = 'day,n\n01/02/2024,1\n03/04/2024,2\n';
    const { rows, notes } = await read(content);
    expect(rows[0][0]).toBe('01/02/2024');
    expect(notes).toMatch(/day stays text.*--date-order/);
    expect((await read(content, { dateOrder: 'mdy' })).rows[0][0]).toBe('2024-01-02');
  });

  test('a doubtful decimal mark is a question, unless another column answers it', async () => {
    await expect(plan('a;b\nx;1.234\n')).rejects.toThrow(/t.csv:2: .*\n.*--decimal-mark/);
    await expect(plan('a,b\nx,"1,234"\n')).rejects.toThrow(/--decimal-mark/);
    expect((await read('a;b\nx;1.234\n', { decimalMark: ',' })).rows).toEqual([['x', '1234']]);
    expect((await read('a;b\n0,5;1.234\n')).rows).toEqual([['0.5', '1234']]);
    expect((await read('price\n1,5\n2,25\n')).rows.flat()).toEqual(['1.50', '2.25']);
    await expect(plan('a;b\nx;1.5\ny;2.5\nz;3,5\n')).rejects.toThrow(/t.csv:4: "3,5" .* decimal mark "."/);
  });
});

describe('what could be misread in silence', () => {
  test('a few words do not hide a column of decorated numbers', async () => {
    await expect(plan(`name,salary\n${'x,TBD\n'.repeat(7)}${'y,$50001.25\n'.repeat(400)}`)).rejects.toThrow(
      /"TBD" in column salary/,
    );
  });

  test('a dash for the cents is no minus sign', async () => {
    expect((await read('item;price\na;12,50\nb;12,-\nc;100,- €\n')).rows.map(([, price]) => price)).toEqual([
      '12.50',
      '12.00',
      '100.00',
    ]);
  });

  test.each([
    ['name,rooms,weight\na,"1,2",1.234\nb,3,2.500\n', /--decimal-mark/],
    ['name;version;amount\na;1.2;950\nb;2.0;1.234\n', /--decimal-mark/],
    ['name\tamount\na\t950 €\nb\t1.234 €\n', /--decimal-mark/],
    ['Alice,\nBob,5\nCarol,7\n', /--no-header/],
    [`mean_salary\n0500\n${'15\n1500\n'.repeat(50)}`, /leading zeros/],
  ])('%j is a question', (content, message) => expect(plan(content)).rejects.toThrow(message));

  test('dotted codes, padded amounts and names that differ only in case', async () => {
    expect((await read('code\n003.1\n250.00\n', { seal: ['code'] })).rows.flat()).toEqual(['003.1', '250.00']);
    expect((await read('amt\n000000000100\n000000004500\n', { encrypt: ['amt'] })).rows.flat()).toEqual([
      '100',
      '4500',
    ]);
    expect(treatments(await plan('Pay,pay\n1,2\n', { encrypt: ['pay'] }))).toEqual(['clear number', 'encrypt number']);
  });

  test('a schema does not take a row for its header, and a key does not round further than asked', async () => {
    const schema = await plan('name,amount\nx,1\n');
    await expect(plan('x,7\ny,8\n', { schema })).rejects.toThrow(/expects a header.*\n.*--no-header/);
    const { home } = await owner({ scheme: 'silcaz' });
    await expect(plan('n\n1.234567\n', { home, round: 4 })).rejects.toThrow(/there is room for 2/);
  });
});

describe('names', () => {
  test('awkward ones become legal and distinct, and come back as they were', async () => {
    const long = 'x'.repeat(70);
    const { columns, header } = await read(
      ` a ,A,,a_2,${long}1,${long}2,цена,silca_row,"two\nlines"\n${'1,'.repeat(8)}1\n`,
    );
    const [cut, numbered] = ['x'.repeat(64), `${'x'.repeat(62)}_2`];
    expect(columns.map(({ name }) => name)).toEqual([
      'a',
      'A_3',
      'column_3',
      'a_2',
      cut,
      numbered,
      'цена',
      'silca_row_2',
      'two lines',
    ]);
    expect(header).toEqual(['a', 'A', 'column_3', 'a_2', `${long}1`, `${long}2`, 'цена', 'silca_row', 'two\nlines']);
  });

  test('flags match regardless of case, and suggest', async () => {
    const content = 'Price,"a,b",qty\n1,2,3\n';
    expect(treatments(await plan(content, { clear: ['PRICE,a,b'] }))).toEqual([
      'clear number',
      'clear number',
      'encrypt number',
    ]);
    expect(treatments(await plan(content, { encrypt: ['qty'] }))).toEqual([
      'clear number',
      'clear number',
      'encrypt number',
    ]);
    await expect(plan(content, { encrypt: ['prise'] })).rejects.toThrow(/Did you mean Price\?/);
    await expect(plan(content, { encrypt: ['qty'], clear: ['qty'] })).rejects.toThrow(/both --encrypt and --clear/);
  });

  test('a header is told from a row', async () => {
    expect((await read('a,1.5\nb,2.5\n')).rows).toHaveLength(2);
    expect((await read('land,2019,2020\nPeru,1.5,2.5\n')).header).toEqual(['land', '2019', '2020']);
    await expect(plan('ann,2000\nbob,35000\n')).rejects.toThrow(/--header or --no-header/);
    await expect(plan('ann,12..5\nbob,3.5\ncy,1\n')).rejects.toThrow(/:1: "12..5"/);
  });

  test('a .tbl file gets the columns of its table', async () => {
    const { table, columns } = await inspect(file('region.tbl.2', '0|AFRICA|lar deposits|\n'), { home: me.home });
    expect([table, ...columns.map(({ name }) => name)]).toEqual(['region', 'r_regionkey', 'r_name', 'r_comment']);
  });
});

describe('what turns up late', () => {
  const late = (row) => `id,n,t\n${filler('1,2,some text to fill the row with\n')}${row}\n`;
  const lastLine = late('x').split('\n').length - 1;

  test.each([
    ['more decimals', '1,0.00001,x', '0.00001'],
    ['a wider value', `1,${'9'.repeat(25)},x`, '9'.repeat(25)],
    ['a decimal comma', '1,"2,5",x', '2.5'],
  ])('%s is read from a file, and an error with its line from a pipe', async (_, row, expected) => {
    expect((await read(late(row))).rows.at(-1)[1]).toBe(expected);
    await expect(piped(late(row))).rejects.toThrow(new RegExp(`stdin:${lastLine}: .*\\n.*--schema`));
  });

  test('Windows-1252', async () => {
    const bytes = iconv.encode(late('1,2,5 €'), 'windows-1252');
    expect((await read(bytes)).rows.at(-1)[2]).toBe('5 €');
    await expect(piped(bytes)).rejects.toThrow(new RegExp(`stdin:${lastLine}: .*UTF-8\\n.*--encoding`));
  });

  test('numbers in a column that starts empty are encrypted', async () => {
    const content = `t,n\n${filler('some text to fill the row with,\n')}x,12.5\n`;
    for (const result of [await read(content), await piped(content)]) {
      expect(result.columns[1].treatment).toBe('encrypt');
      expect(Number(result.rows.at(-1)[1])).toBe(12.5);
    }
  });

  test('bad cells among numbers are named, and never make the column readable', async () => {
    await expect(plan(late('1,12..5,x\n1,oops,x'))).rejects.toThrow(
      new RegExp(`:${lastLine}: "12..5" in column n is not a number; nor "oops" on line ${lastLine + 1}\\n.*--clear n`),
    );
    await expect(plan(`n,t\n${'pending,x\n'.repeat(5000)}${filler('12.5,some text to fill\n')}`)).rejects.toThrow(
      /"pending"/,
    );
  });

  test('notes below the header get the flag that skips them', async () => {
    const content = 'day;rate\nunit;USD\nsource;bank\nnote;daily\n' + '2024-01-31;1,5\n'.repeat(9);
    await expect(plan(content)).rejects.toThrow(/--skip-lines 2-4/);
    expect((await read(content, { dialect: { skipLines: [[2, 4]] } })).rows).toHaveLength(9);
  });
});

describe('limits and broken files', () => {
  test('an unclosed quote in an endless input is refused with its line, after a few megabytes', async () => {
    let sent = 0;
    async function* endless() {
      yield Buffer.from('a,b\n1,x\n2,"never closed\n');
      for (const piece = Buffer.from('3,y\n'.repeat(16384)); ; sent += piece.length) yield piece;
    }
    await expect(roundTrip(endless(), { home: me.home })).rejects.toThrow(
      /stdin:3: the quote that opens here is never closed/,
    );
    expect(sent).toBeLessThan(8e6);
  });

  test.each([
    ['a quote closed by the next one', 'a,b\n1,"x\n2,"y"\n', /:2: the quote.*\n.*--no-quotes/],
    ['too many fields', 'a,b\n1,2\n1,2,3\n4,5\n', /:3: this row has 3 fields, and the table has 2/],
    ['too few fields', 'a,b\n"x\ny",2\n1\n4,5\n', /:4: .*\n.*--pad-rows/],
    ['a long field', `a,b\n1,x\n1,${'x'.repeat(2.2e6)}\n`, /:3: field 2 is over the limit of 2 MiB/],
    ['a long row', `a,b\n1,x\n1,${'x'.repeat(4e6)}\n`, /:3: this row is over the limit of 3 MiB/],
    ['many columns', `${Array.from({ length: 1001 }, (_, i) => `c${i}`)}\n`, /1,001 columns are over the limit/],
    ['nothing', '\n\n', /no table here/],
    ['an old workbook', Buffer.from('d0cf11e0a1b11ae1', 'hex'), /this is an .xls workbook.*\nSave it as .xlsx/],
    ['a cut gzip', gzipSync(filler('1,2\n')).subarray(0, -9), /gzip data is damaged or cut short/],
    ['another code page', iconv.encode('a,b\nПривет,1\n', 'windows-1251'), /:2: .*\n.*--encoding/],
  ])('%s', (_, content, message) => expect(plan(content)).rejects.toThrow(message));

  test('the flags that those messages name work', async () => {
    expect((await read('a,b\n1,"x\n2,y\n', { dialect: { quotes: false } })).rows).toEqual([
      ['1', '"x'],
      ['2', 'y'],
    ]);
    expect((await read('a,b\n1,2\n3\n', { dialect: { padRows: true } })).rows).toEqual([
      ['1', '2'],
      ['3', null],
    ]);
    const cyrillic = iconv.encode('a,b\nПривет,1\n', 'windows-1251');
    expect((await read(cyrillic, { dialect: { encoding: 'windows-1251' } })).rows).toEqual([['Привет', '1']]);
  });
});

describe('plans', () => {
  test('a derived column is exact beyond 2^53, and NULL where an operand is', async () => {
    const { rows } = await read('a,b\n99999999.99,0.123456789\n-2,\n', { derive: ['c=a*a*(1-b)/100', 'd=-c+1'] });
    expect(rows).toEqual([
      ['99999999.99', '0.123456789', '87654321082469.135780876543211', '-87654321082468.135780876543211'],
      ['-2.00', null, null, null],
    ]);
    await expect(plan('a,b\n1,2\n', { derive: ['c=a/b'] })).rejects.toThrow(/only division by a number/);
  });

  test('a schema is followed, edits and all', async () => {
    const { table, dialect, columns } = await plan('Title\nid;n\n1;2,5\n');
    const schema = parseSchema(
      formatSchema({ table, dialect, columns }).replace('"decimals": 1', '"decimals": 3').replace('"n"', '"amount"'),
    );
    const result = await piped('Other title\nid;n\n7;1,125\n', { schema });
    expect([result.header, ...result.rows]).toEqual([
      ['id', 'amount'],
      ['7', '1.125'],
    ]);
    await expect(piped('Title\nn;id\n1;2\n', { schema })).rejects.toThrow(/column id in another place/);
    expect(() =>
      parseSchema(formatSchema({ table, dialect, columns: [{ ...columns[0], treatment: 'hide' }] })),
    ).toThrow(/columns.0.treatment/);
  });

  test('the CLI prints a schema, reads it back, and can make CSV safe for a spreadsheet', async () => {
    const path = file('t.csv', 'note,n\n=1+1,-5\n@x,2\n');
    const schema = file('t.json', (await me.silca(['schema', path])).stdout);
    const out = scratch();
    await me.silca(['encrypt', path, '--schema', schema, '--out', out]);
    expect((await me.silca(['decrypt', out])).stdout).toBe('note,n\n=1+1,-5\n@x,2\n');
    expect((await me.silca(['decrypt', out, '--excel-safe'])).stdout).toBe("note,n\n'=1+1,-5\n'@x,2\n");
    expectFailure(await me.attempt(['encrypt', path, '--schema', path]), 'input', /t.csv: this is not JSON/);
  });
});

test('bytes in an export with backslashes are not taken for Windows-1252, unless the user says that they are', async () => {
  const path = file('t.tsv', Buffer.from('id\ttag\n1\tcaf\xe9 \\\\0\n2\t\\0\xff\n', 'latin1'));
  const read = (dialect) => roundTrip(path, { ...me, dialect: { backslashes: true, ...dialect } });
  await expect(read()).rejects.toThrow(/t.tsv:3: this line seems to hold bytes.*\nExport that column with HEX/);
  expect((await read({ encoding: 'windows-1252' })).rows).toEqual([
    ['1', 'café \\0'],
    ['2', '\0ÿ'],
  ]);
});

test('UTF-32 may hold the replacement character, but nothing that would become one', async () => {
  const utf32 = (...codes) =>
    file('t.csv', Buffer.from(Uint32Array.from([0xfeff, ...Buffer.from('id,t\n1,'), ...codes]).buffer));
  expect((await roundTrip(utf32(0xfffd), me)).rows).toEqual([['1', '\ufffd']]);
  await expect(roundTrip(utf32(0xfffd, 0x110000), me)).rejects.toThrow(/not valid UTF-32/);
});
