import { zipSync } from 'fflate';
import { beforeAll, expect, test } from 'vitest';
import { formatSchema, inspect, parseSchema } from '../../dist/index.js';
import { formatOf, numberCell } from '../../dist/sources/xlsx/formats.js';
import { messageOf, optionsOf } from '../support/flags.js';
import { file, owner, roundTrip } from '../support/index.js';
import { workbook, workbookParts, zip } from '../support/tables.js';

let me;
beforeAll(async () => (me = await owner()));

const read = async (path, flags = '') => roundTrip(path, { ...(await optionsOf(flags)), home: me.home });

test('a sheet with titles, an empty margin, dates, formulas and rich text', async () => {
  const rich = '<r><t>Mü</t></r><r><t xml:space="preserve">ller_x000D_ </t></r><rPh><t>hint</t></rPh>';
  const { header, rows, notes, columns, report } = await read(
    workbook({
      Staff: [
        ['Payroll, March'],
        [],
        [null, 'name', 'hired', 'pay', 'tax'],
        [
          null,
          rich,
          { value: 45351, format: 14 },
          { value: '1234.5599999999999' },
          { value: '0.30000000000000004', formula: '0.1*3' },
        ],
        [],
        [null, 'Bo', { value: 61, format: 'dd\\.mm\\.yyyy' }, '1.000,25', { value: '', type: 'str', formula: 'T(1)' }],
      ],
    }),
  );
  expect([header, ...rows]).toEqual([
    ['name', 'hired', 'pay', 'tax'],
    ['Müller\r ', '2024-02-29', '1234.56', '0.3'],
    ['Bo', '1900-03-01', '1000.25', null],
  ]);
  expect(columns.map(({ treatment, type }) => `${treatment} ${type}`).join()).toBe(
    'clear text,clear date,encrypt number,encrypt number',
  );
  expect(notes).toMatch(/Skipped 2 lines above the table, from "Payroll, March"/);
  expect(report.blankRows).toBe(1);
});

test.each([
  [45351.75, 22, '2024-02-29 18:00:00'],
  [45351, 'm/d/yy h:mm AM/PM', '2024-02-29 00:00:00'],
  [45351.5, 14, '2024-02-29 12:00:00'],
  [45351, '[$-409]mmmm', '2024-02-29'],
  [1.5, '[h]:mm', '36:00:00'],
  [0.000011, 'mm:ss.000', '00:00:00.950'],
  [1234, '00000', '01234'],
  [78051120, '000\\-00\\-0000', '078-05-1120'],
  [12.5, '#,##0.00 "days";[Red]\\-0.00', { typed: '12.5' }],
  [12.5, '_-* #,##0.00\\ [$CHF-807]_-', { typed: '12.5' }],
  [12.5, '0.00E+00', { typed: '12.5' }],
  [0.05, '0%', { typed: '0.05' }],
  [52000, '#,##0 USD', { typed: '52000' }],
  [9.5, '0.0 hrs', { typed: '9.5' }],
  [61500, '0 000 000', { typed: '61500' }],
  [46454286, '000 000 000', '046 454 286'],
  [45351.375, 'h:mm', '2024-02-29 09:00:00'],
  [1.25, 'h:mm', '30:00:00'],
  [400.5, '[h]:mm:ss', '9612:00:00'],
  [400.5, 46, '9612:00:00'],
  [-0.0625, '[h]:mm', '-01:30:00'],
  [45351, 81, '2024-02-29'],
  [0.75, 76, '18:00:00'],
  [0.75, 22, '18:00:00'],
  [0.1 + 0.2, 'General', { typed: '0.3' }],
  [Math.PI, 'General', { typed: '3.141592653589793' }],
  [7, 'General', { typed: '7' }],
])('%d in the format %s', (value, format, expected) => {
  const parsed = typeof format === 'number' ? formatOf(format) : formatOf(200, format);
  expect(numberCell(value, parsed, false, false)).toEqual(expected);
});

test('dates may count from 1904, and merged cells are said to leave gaps', async () => {
  const rows = [
    ['day', 'n'],
    [{ value: 43889, format: 14 }, 1],
    [null, 2],
  ];
  const result = await read(
    workbook({ A: rows }, { isFrom1904: true, after: '<mergeCells><mergeCell ref="A2:A3"/></mergeCells>' }),
  );
  expect(result.rows).toEqual([
    ['2024-02-29', '1'],
    [null, '2'],
  ]);
  expect(result.notes).toMatch(/merged cells, such as "A2:A3"/);
});

test('the first visible sheet is read, the others are named, and a schema remembers the choice', async () => {
  const path = workbook({ Old: [['a'], [1]], Now: [['b'], [2]], 'Next year': [['c'], [3]] }, { hidden: ['Old'] });
  expect((await read(path)).report.plan.warnings.join()).toMatch(
    /Read sheet Now. Choose another with --sheet: Old, 'Next year'/,
  );
  expect((await read(path, "--sheet 'next year'")).rows).toEqual([['3']]);
  expect((await read(path, '--sheet 1')).rows).toEqual([['1']]);
  expect(await messageOf(read(path, '--sheet Nov'))).toMatch(/no sheet named Nov\nDid you mean Now\?/);
  const schema = parseSchema(formatSchema(await inspect(path, { ...me, dialect: { sheet: 'Old' } })));
  expect((await roundTrip(path, { ...me, schema })).rows).toEqual([['1']]);
});

test.each([
  [
    [{ value: '#DIV/0!', type: 'e', formula: '1/0' }],
    /t.xlsx:302: cell B302 holds the error "#DIV\/0!"/,
    "--null '#DIV/0!'",
    [['y', null]],
  ],
  [[{ value: '#N/A', type: 'e' }], /cell B302 holds the error "#N\/A"/, '--skip-lines 302', []],
  [[{ value: 0, format: 14, formula: 'Z9' }], /B302 holds the error "1900-01-00"/, '--null 1900-01-00', [['y', null]]],
  [[1, 'stray'], /cell C302 is outside the table/, '--skip-lines 302', []],
])('a bad cell is an error with its address, and the remedy works: %j', async (cells, message, flags, last) => {
  const path = workbook({ A: [['t', 'n'], ...Array(300).fill(['x', 1]), ['y', ...cells]] });
  const said = await messageOf(read(path));
  expect(said).toMatch(message);
  expect(said).toContain(flags);
  expect((await read(path, flags)).rows.slice(300)).toEqual(last);
});

test('a formula that was never worked out is not taken for NULL', async () => {
  const path = workbook({ A: [['n'], [1], [{ formula: 'A2*2' }]] });
  await expect(read(path)).rejects.toThrow(/cell A3 has a formula with no stored result/);
});

test('a zero that a program stored in place of a result is not taken for one', async () => {
  const parts = workbookParts({
    A: [
      ['n', 'less'],
      [0, { value: 0, formula: 'A2*2' }],
    ],
  });
  const asking = parts['xl/workbook.xml'].replace('</workbook>', '<calcPr fullCalcOnLoad="1"/>$&');
  await expect(read(file('t.xlsx', zip({ ...parts, 'xl/workbook.xml': asking })))).rejects.toThrow(
    /cell B2 has a formula with no stored result/,
  );
  expect((await read(file('t.xlsx', zip(parts)))).rows).toEqual([['0', '0']]);
});

test.each([
  [1, 2, /Skipped line 4, which is the totals row/],
  [0, 3, /^(?!.*Skipped)/s],
])("a table's declared totals are left out: %i of them", async (count, kept, said) => {
  const parts = workbookParts({
    A: [
      ['shop', 'sold'],
      ['a', 4],
      ['b', 6],
      ['Moyenne', 5],
    ],
  });
  const { rows, notes, report } = await read(
    file(
      't.xlsx',
      zip({
        ...parts,
        'xl/_rels/sheet0.xml.rels':
          '<Relationships><Relationship Id="t" Type="a/table" Target="tables/t.xml"/></Relationships>',
        'xl/tables/t.xml': `<table ref="A1:B4" totalsRowCount="${count}"/>`,
      }),
    ),
  );
  expect([rows.length, notes, report.blankRows]).toEqual([kept, expect.stringMatching(said), 0]);
});

test("a value beside a table's totals is not skipped with them unasked", async () => {
  const parts = workbookParts({
    A: [
      ['shop', 'sold', 'rent'],
      ['a', 4, 1],
      ['b', 6, 2],
      ['Moyenne', 5, 7],
    ],
  });
  const withTotals = (count) =>
    file(
      't.xlsx',
      zip({
        ...parts,
        'xl/_rels/sheet0.xml.rels':
          '<Relationships><Relationship Id="t" Type="a/table" Target="t.xml"/></Relationships>',
        'xl/t.xml': `<table ref="A1:B4" totalsRowCount="${count}"/>`,
      }),
    );
  await expect(read(withTotals(1))).rejects.toThrow(/cell C4 stands beside the totals row.*\n.*--skip-lines 4/);
  expect((await read(withTotals(1), '--skip-lines 4')).rows).toHaveLength(2);
  expect((await read(withTotals(0))).rows.map(([, , rent]) => rent)).toEqual(['1', '2', '7']);
});

test('a header of two rows gets a warning, whose remedy works', async () => {
  const rows = [
    ['shop', 'sold', 'spent'],
    [null, 2024, 2024],
    ['a', 4, 1],
    ['b', 6, 2],
  ];
  const path = workbook({ A: rows }, { after: '<mergeCells><mergeCell ref="A1:A2"/></mergeCells>' });
  expect((await read(path)).report.plan.warnings.join()).toMatch(/line 2 look like more of the header.*--skip-lines 2/);
  const mended = await read(path, '--skip-lines 2');
  expect([mended.rows.join(';'), mended.report.plan.warnings]).toEqual(['a,4,1;b,6,2', []]);
});

const PARTS = workbookParts({ A: [['n'], [1234]] });
const withSheet = (xml) => zip({ ...PARTS, 'xl/sheet0.xml': xml });

test.each([
  [
    'a zip bomb',
    () => withSheet(' '.repeat(30e6)),
    /unpacks to 30 MB, which is over the limit of 200 times its packed size/,
  ],
  ['entities', () => withSheet('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'), /workbook is damaged/],
  ['deep nesting', () => withSheet('<a>'.repeat(1e6)), /its XML is nested over 64 deep/],
  ['a cut file', () => zip(PARTS).subarray(0, -30), /workbook is damaged or cut short/],
  [
    'a changed digit',
    () => Buffer.from(zip(PARTS, { level: 0 }).toString('latin1').replace('1234<', '1235<'), 'latin1'),
    /workbook is damaged/,
  ],
  ['another zip', () => zip({ 't.csv': 'n\n1\n' }), /zip archive, and no .xlsx workbook\nUnpack it/],
])('%s is refused', (_, bytes, message) => expect(read(file('t.xlsx', bytes()))).rejects.toThrow(message));

test('a cover sheet is no table, and the advice leads to the one that is', async () => {
  const path = workbook({ Cover: [['Annual report']], Pay: [['n'], [5]] });
  await expect(read(path)).rejects.toThrow(
    /sheet Cover has no rows below its heading\nChoose another with --sheet: Pay/,
  );
  expect((await read(path, '--sheet Pay')).rows).toEqual([['5']]);
});

test('notes above and below a table get advice to skip them', async () => {
  const rows = Array.from({ length: 9 }, (_, i) => [i + 0.5, 'x']);
  const path = workbook({ A: [['pay', 'team'], ['in euros'], ...rows, [], ['Provisional']] });
  await expect(read(path)).rejects.toThrow(/\nIf lines 2, 13 are notes, pass --skip-lines 2,13\./);
  expect((await read(path, '--skip-lines 2,13')).rows).toHaveLength(9);
});

test('its XML may be UTF-16', async () => {
  const encoded = Object.entries(PARTS).map(([path, xml]) => [path, Buffer.from(`\ufeff${xml}`, 'utf16le')]);
  expect((await read(file('t.xlsx', zipSync(Object.fromEntries(encoded))))).rows).toEqual([['1234']]);
});
