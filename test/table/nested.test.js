// Exports as they come: nested values, wrappers, MongoDB's types, shards, and folders that name columns.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { beforeAll, describe, expect, test } from 'vitest';
import { formatSchema, inspect, parseSchema } from '../../dist/index.js';
import { RecordFinder } from '../../dist/sources/json/records.js';
import { messageOf, optionsOf } from '../support/flags.js';
import { file, fuzzing, owner, roundTrip, scratch } from '../support/index.js';
import { duck, parquet } from '../support/tables.js';

let me;
beforeAll(async () => (me = await owner()));

const lines = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');
const load = (input, options) => roundTrip(input, { ...me, table: 't', ...options });
const read = (content, options) => load(file('t.json', content), options);
const piped = (content, options) => load(Readable.from([Buffer.from(content)]), options);
const treatments = ({ columns }) => columns.map(({ name, treatment }) => `${name} ${treatment}`).join();
const schemaOf = async (path) => parseSchema(formatSchema(await inspect(path, { ...me, table: 't' })));

describe('nested JSON', () => {
  const STAFF = lines(
    { id: 1, pay: { base: 12.5, extra: { night: 3 } }, home: { city: 'Ulm' }, tags: ['a'], bonuses: [1, 2.5] },
    { id: 2, pay: null, home: {}, tags: [], bonuses: null },
  );

  test('objects become columns, and an array is sealed if it holds numbers', async () => {
    const result = await read(STAFF);
    expect(treatments(result)).toBe(
      'id clear,pay_base encrypt,pay_extra_night encrypt,home_city clear,tags clear,bonuses seal',
    );
    expect(result.rows).toEqual([
      ['1', '12.5', '3', 'Ulm', '["a"]', '[1,2.5]'],
      ['2', null, null, null, '[]', null],
    ]);
    expect(result.report.plan.sqlTypes[4]).toBe('JSON');
    expect(treatments(await read(STAFF, { encrypt: ['pay_base'] }))).toMatch(/bonuses seal/);
    expect(treatments(await read(STAFF, { clear: ['bonuses'] }))).toMatch(/bonuses clear/);
  });

  test('a schema finds the same paths, and refuses an array where it has a value', async () => {
    const schema = await schemaOf(file('t.json', STAFF));
    expect((await piped(lines({ bonuses: [{ n: 1 }], pay: { base: 1 } }), { schema })).rows).toEqual([
      [null, '1.0', null, null, null, '[{"n":1}]'],
    ]);
    expect(await messageOf(piped(lines({ home: { city: [5] } }), { schema }))).toMatch(
      /the schema has no column for an array under "home.city"/,
    );
  });

  test.each([
    ['quoted amounts', [{ v: ['12.50'] }]],
    ['objects', [{ v: [{ price: { $numberDecimal: '1.5' } }] }]],
    ['keys that are years', [{ v: { 2023: 5 } }]],
    ['keys that are addresses', [{ v: { 'ann@example.org': 5 } }]],
    ['a few of many keys', Array.from({ length: 30 }, (_, i) => ({ v: { [`name ${i}`]: 5 } }))],
    ['hundreds of keys', [{ v: Object.fromEntries(Array.from({ length: 2000 }, (_, i) => [`k${i}`, i])) }]],
    ['an object here and a value there', [{ v: { n: 1 } }, { v: 2 }, { v: 'x' }]],
  ])('a value with %s is kept whole, and sealed', async (_, records) => {
    const result = await read(lines({ id: 0 }, ...records));
    expect(treatments(result)).toBe('id clear,v seal');
    expect(result.rows.slice(1).map(([, v]) => JSON.parse(v))).toEqual(records.map(({ v }) => v));
  });

  test('an array of a long pipe is sealed, since numbers may yet come', async () => {
    const content = lines({ id: 1, v: ['some words to fill the record with'] }).repeat(25_000) + lines({ v: [5] });
    expect(treatments(await piped(content))).toBe('id clear,v seal');
  });

  test('a name that is taken keeps its dots, and what is kept whole is JSON on one line', async () => {
    const { header, rows } = await read('[{"a": {"b": 1}, "a_b": 2, "v": [\n 1.50, NaN, "NaN\ta"\n]}]');
    expect([header, rows]).toEqual([['a.b', 'a_b', 'v'], [['1', '2', '[1.50,null,"NaN\\ta"]']]]);
  });

  test("MongoDB's types are read as what they stand for", async () => {
    const result = await read(
      lines(
        {
          _id: { $oid: '123456789012345678901234' },
          amt: { $numberDecimal: '12.50' },
          n: 1,
          at: { $date: '2024-01-31T02:00:00.25+02:00' },
          raw: { $binary: { base64: 'AP8=', subType: '00' } },
        },
        {
          _id: { $oid: '123456789012345678901235' },
          amt: { $numberDouble: 'NaN' },
          n: { $numberLong: '9007199254740993' },
          at: { $date: { $numberLong: '-1000' } },
        },
      ),
    );
    expect(treatments(result)).toBe('_id clear,amt encrypt,n encrypt,at clear,raw clear');
    expect(result.report.plan.sqlTypes.slice(3)).toEqual(['DATETIME(3)', 'MEDIUMBLOB']);
    expect(result.rows).toEqual([
      ['123456789012345678901234', '12.50', '1', '2024-01-31 00:00:00.250', '0x00FF'],
      ['123456789012345678901235', null, '9007199254740993', '1969-12-31 23:59:59', null],
    ]);
  });

  test.each(['{"a": {"0": 1, "1": 2}, "b": {"0": "x", "1": "y"}}', '{"0": {"a": 1}, "1": {"a": 2}}'])(
    'a table by columns or by index is warned of: %s',
    async (content) => {
      const { warnings } = await inspect(file('t.json', content), me);
      expect(warnings.join()).toMatch(/single record.*orient='records'/);
    },
  );

  test('the scanner takes what JSON.parse takes, in pieces of any size', () => {
    const records = fc.array(fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 3 })), { minLength: 1, maxLength: 3 });
    const damage = fc.option(fc.tuple(fc.nat(), fc.constantFrom('', ...'{}[]",:\\-.e0tx ')), { freq: 2 });
    const check = (values, step, indent, change) => {
      const characters = [...JSON.stringify(values, null, indent)];
      if (change) characters[1 + (change[0] % (characters.length - 1))] = change[1];
      const bytes = Buffer.from(characters.join(''));
      const attempt = (work) => {
        try {
          return work();
        } catch (error) {
          if (!['SyntaxError', 'SilcaError'].includes(error.name)) throw error;
          return 'refused';
        }
      };
      const found = attempt(() => {
        const finder = new RecordFinder('t');
        const take = (starts) => Array.from(starts, () => JSON.parse(finder.tape.json(0)));
        const all = [];
        for (let at = 0; at < bytes.length; at += step) all.push(...take(finder.push(bytes.subarray(at, at + step))));
        return [...all, ...take(finder.finish())];
      });
      const parsed = attempt(() => JSON.parse(bytes.toString()));
      const areRecords =
        Array.isArray(parsed) && parsed.every((each) => each && Object.getPrototypeOf(each) === Object.prototype);
      expect(found).toEqual(areRecords ? parsed : 'refused');
    };
    fc.assert(fc.property(records, fc.integer({ min: 1, max: 40 }), fc.nat(1), damage, check), fuzzing(400));
  });
});

describe('records under a key', () => {
  const ROWS = [
    { id: 1, n: 1.5 },
    { id: 2, n: 2 },
  ];
  const EXPECTED = [
    ['1', '1.5'],
    ['2', '2.0'],
  ];

  test('are found at any depth, and what is left out is a warning', async () => {
    const plain = await read(JSON.stringify({ data: ROWS }));
    expect([plain.rows, plain.report.plan.warnings]).toEqual([EXPECTED, []]);
    const deep = await read(
      JSON.stringify(
        { took: 3, meta: [{ name: 'a much longer list than the records are' }], result: { rows: ROWS } },
        null,
        2,
      ),
    );
    expect(deep.rows).toEqual(EXPECTED);
    expect(deep.report.plan.warnings.join()).toMatch(/under "result.rows". This leaves out "took", "meta"/);
  });

  test('each remedy of that warning works', async () => {
    const content = JSON.stringify({ total: 5, items: ROWS, users: [{ name: 'Ann' }] });
    const [other, whole] = (await read(content)).notes.match(/--sheet (\w+|'\.')/g);
    expect((await read(content, await optionsOf(other))).rows).toEqual([['Ann']]);
    expect((await read(content, await optionsOf(whole))).header).toEqual(['total', 'items', 'users']);
    expect(await messageOf(read(content, await optionsOf('--sheet user')))).toMatch(
      /no array under "user"\nDid you mean users/,
    );
  });

  test('may be far more than a head, in a pipe too, and a schema remembers the key', async () => {
    const rows = Array.from({ length: 30_000 }, (_, id) => ({ id, note: 'some words to fill it with' }));
    const content = JSON.stringify({ page: 1, staff: rows, next: null });
    expect((await piped(content)).rows).toHaveLength(30_000);
    const schema = await schemaOf(file('t.json', content));
    const pages = lines({ staff: rows.slice(0, 2) }, { staff: rows.slice(2, 3) });
    expect((await piped(pages, { schema })).rows.map(([id]) => id)).toEqual(['0', '1', '2']);
  });

  test('a record of JSON Lines is no wrapper, even if it is the only one', async () => {
    const record = { id: 1, items: ROWS };
    expect((await read(lines(record, record))).header).toEqual(['id', 'items']);
    expect((await load(file('t.jsonl', lines(record)))).header).toEqual(['id', 'items']);
  });
});

describe('shards', () => {
  const shards = (...contents) => contents.map((content, i) => file(`${i}.jsonl`, content));

  test('a key that one lacks is NULL, and keeps its type, and an empty one is passed over', async () => {
    const result = await load(
      shards('', lines({ id: 1, ok: null }), '[]', lines({ v: [1], id: 2, ok: true }), lines({ id: 3, v: [] })),
    );
    expect(treatments(result)).toBe('id clear,ok clear,v seal');
    expect(result.rows).toEqual([
      ['1', null, null],
      ['2', '1', '[1]'],
      ['3', null, '[]'],
    ]);
  });

  test('one that has no key in common is refused, and so are only empty ones', async () => {
    expect(await messageOf(load(shards(lines({ a: 1 }), lines({ b: 1 }))))).toMatch(
      /1.jsonl: it has no key that .*0.jsonl has/,
    );
    expect(await messageOf(load(shards('', '')))).toMatch(/0.jsonl: there is no table here/);
  });
});

describe('folders such as year=2024', () => {
  function placed(path, content) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    return path;
  }

  test('give columns, to files of any format and length', async () => {
    const root = join(scratch(), 'run=1', 'sales');
    const long = placed(`${root}/year=2023/city=New%20York/a.parquet`, '');
    await duck(`COPY (SELECT i AS id, i / 4 AS n FROM range(9000) t(i)) TO '${long}'`);
    const paths = [long, placed(`${root}/year=2024/city=__HIVE_DEFAULT_PARTITION__/b.csv`, 'n,id,\n1.5,7,\n')];
    const { header, rows } = await load(paths);
    expect([header, rows[8999], rows[9000]]).toEqual([
      ['id', 'n', 'year', 'city'],
      ['8999', '2249.75', '2023', 'New York'],
      ['7', '1.50', '2024', null],
    ]);
  });

  test("not where the file has that column, or a schema lacks it, and a schema's are filled in JSON too", async () => {
    const root = scratch();
    expect((await load(placed(`${root}/year=1/a.csv`, 'id,Year\n1,2\n'))).rows).toEqual([['1', '2']]);
    expect((await load(placed(`${root}/sf=1/region.tbl`, '0|AFRICA|x|\n'))).header).toEqual([
      'r_regionkey',
      'r_name',
      'r_comment',
    ]);
    expect((await load(placed(`${root}/year=1/bare.csv`, '5,6\n7,8\n'))).rows).toEqual([
      ['5', '6', '1'],
      ['7', '8', '1'],
    ]);
    const plain = await schemaOf(file('a.csv', 'id,n\n1,2\n'));
    expect((await load(placed(`${root}/year=1/b.csv`, 'id,n\n1,2\n'), { schema: plain })).rows).toEqual([['1', '2']]);
    const schema = await schemaOf(placed(`${root}/year=1/c.jsonl`, lines({ id: 1 })));
    expect((await load(placed(`${root}/year=2/c.jsonl`, lines({ id: 2 })), { schema })).rows).toEqual([['2', '2']]);
  });
});

describe('nested Parquet', () => {
  test('structs become columns, and lists and maps JSON with every digit', async () => {
    const result = await load(
      await parquet(`FROM (VALUES
        ({'base': 12.50::DECIMAL(9,2), 'home': {'city': 'Ulm'}}, ['a"INT'], [1234567890123456.78::DECIMAL(18,2)], MAP {'k': 'NaN'::DOUBLE, 'NaN': 1}, ['12.50'], 1),
        (NULL, NULL, [], NULL, ['x'], 2)
      ) t(pay, tags, bonuses, rates, quoted, id)`),
    );
    expect(treatments(result)).toBe(
      'pay_base encrypt,pay_home_city clear,tags clear,bonuses seal,rates seal,quoted seal,id clear',
    );
    expect(result.rows).toEqual([
      ['12.50', 'Ulm', '["a\\"INT"]', '[1234567890123456.78]', '{"k":null,"NaN":1.0}', '["12.50"]', '1'],
      [null, null, null, '[]', null, '["x"]', '2'],
    ]);
  });

  test('a long file is measured through its structs', async () => {
    const select = "SELECT {'n': i * i, 't': repeat('x', i // 30)} AS s, [i] AS v FROM range(9000) t(i)";
    expect((await load(await parquet(select))).rows.at(-1)).toEqual(['80982001', 'x'.repeat(299), '[8999]']);
  });

  test("Arrow's durations become seconds, whatever their units", async () => {
    // As pyarrow writes a: duration[s], b: duration[ms], c: struct<d: duration[ns]>, n: int64.
    const value =
      '/////ygBAAAQAAAAAAAKAAwABgAFAAgACgAAAAABBAAMAAAACAAIAAAABAAIAAAABAAAAAQAAADMAAAAkAAAADwAAAAEAAAAVP///wAAAQIQAAAAHAAAAAQAAAAAAAAAAQAAAG4AAAAIAAwACAAHAAgAAAAAAAABQAAAAIj///8AAAENFAAAABgAAAAEAAAAAQAAABAAAAABAAAAYwAAALT///+w////AAABEhAAAAAUAAAABAAAAAAAAAABAAAAZAAAAKL///8AAAMA2P///wAAARIQAAAAGAAAAAQAAAAAAAAAAQAAAGIAAAAEAAQABAAAABAAFAAIAAYABwAMAAAAEAAQAAAAAAABEhAAAAAYAAAABAAAAAAAAAABAAAAYQAGAAgABgAGAAAAAAAAAA==';
    const written = async (schema) => {
      const path = join(scratch(), 't.parquet');
      const select = "SELECT 90::BIGINT a, 90000::BIGINT b, {'d': 90000000001} c, 90000::BIGINT n";
      await duck(`COPY (${select}) TO '${path}' (KV_METADATA {'ARROW:schema': '${schema}'})`);
      return (await load(path)).rows;
    };
    expect(await written(value)).toEqual([['90', '90.000', '90.000000001', '90000']]);
    expect(await written(value.slice(0, 60))).toEqual([['90', '90000', '90000000001', '90000']]);
  });

  test('the nanoseconds of an INT96 get a note, and a compression that cannot be read is not called damage', async () => {
    const root = { name: 'root', num_children: 1 };
    const old = parquetWriteBuffer({
      columnData: [{ name: 't', data: [] }],
      schema: [root, { name: 't', type: 'INT96', repetition_type: 'OPTIONAL' }],
    });
    expect((await load(file('t.parquet', Buffer.from(old)))).notes).toMatch(/any nanoseconds are dropped/);
    const packed = parquetWriteBuffer({
      columnData: [{ name: 'n', data: [1.5] }],
      codec: 'LZ4',
      compressors: { LZ4: (bytes) => bytes },
    });
    expect(await messageOf(load(file('t.parquet', Buffer.from(packed))))).toMatch(
      /has a compression.*\nExport it again with Snappy/,
    );
  });
});
