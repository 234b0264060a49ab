// The collations that Silca carries, beside the server's own.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { carriedCollation, carriedNames, ignoresPadding } from '../../dist/types/collations.js';
import { dice } from '../../examples/tpch.js';
import { ROOT, database } from '../support/index.js';
import { serverVersion } from '../support/server.js';

const CHARACTERS = {
  ascii: [...'aAbZ 09_-\t'],
  latin1: [...'aAåÄßüyÿ€ -'],
  utf8mb3: [...'aAáßsÆ ŀl·иЙ\u0306\u0301\u00ad한中ｱกเﷺ'],
  utf8mb4: [...'aAáßsÆ ŀl·иЙ\u0306\u0301\u00ad한中ｱกเ😀😁𠀀'],
};

let db;
beforeAll(async () => (db = await database()));

test('their files are as they were when the first fingerprint was made from them', () => {
  const digest = createHash('sha256');
  for (const name of carriedNames()) digest.update(name).update(readFileSync(`${ROOT}collations/${name}.br`));
  expect(digest.digest('hex')).toBe('002373488e229e2000287be0446d3b73c61f2917409b67082c21e0c92654b8d3');
});

const onThisServer = carriedNames().filter((name) => serverVersion().isMySql8 || !name.includes('_0900_'));

test.each(onThisServer)('%s gives random texts the weights that the server gives them', async (name) => {
  const [characterSet] = name.split('_');
  const { between, pick } = dice(name.length);
  const texts = Array.from({ length: 300 }, () =>
    Array.from({ length: between(1, 4) }, () => pick(CHARACTERS[characterSet])).join(''),
  );
  const trim = ignoresPadding(name) ? 'RTRIM' : '';
  const [rows] = (
    await db.sql(`
      CREATE TABLE ${name} (id INT PRIMARY KEY, text VARCHAR(40) COLLATE ${name.replace('utf8mb3', 'utf8')});
      INSERT INTO ${name} VALUES ${texts.map((text, i) => `(${i}, _utf8mb4 X'${Buffer.from(text).toString('hex')}')`)};
      SELECT HEX(WEIGHT_STRING(${trim}(text))) FROM ${name} ORDER BY id`)
  ).slice(-1);
  const collation = carriedCollation(name);
  expect(texts.map((text) => [text, collation.key(text)])).toEqual(texts.map((text, i) => [text, rows[i][0]]));
});
