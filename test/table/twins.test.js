// Texts that would become one number.
import { expect, test } from 'vitest';
import { inspect } from '../../dist/index.js';
import { optionsOf } from '../support/flags.js';
import { file, owner, roundTrip, user } from '../support/index.js';
import { workbook } from '../support/tables.js';

const csv = (...values) => file('t.csv', `id,v\n${values.map((value, i) => `${i},"${value}"\n`).join('')}`);
const warningsOf = async (input, options) =>
  (await inspect(input, { ...user(), table: 't', ...options })).warnings.join();
const many = (value, length) => Array(length).fill(value);

test.each([
  ['CSV', () => csv('1.10', '2', '1.1')],
  ['a whole number', () => csv('2.0', '2')],
  ['separators', () => csv('1,000.5', '1000.5')],
  ['JSON', () => file('t.jsonl', '{"v": "1.10"}\n{"v": "1.1"}\n')],
  [
    'a workbook',
    () =>
      workbook({
        A: [
          ['id', 'v'],
          [1, '1.10'],
          [2, '1.1'],
        ],
      }),
  ],
  ['two files', () => [csv('1.10'), csv('1.1')]],
  ['rows that are far apart', () => csv(...many('1.10', 4096), '1.1')],
  ['the end of a long file', () => csv(...many('123456.5', 100_000), '1.10', '1.1')],
])('are a warning in %s', async (_, input) => {
  expect(await warningsOf(input())).toMatch(/^v has texts that differ and are stored as one number.*:\d+ and .*:\d+\)/);
});

test.each([
  ['padding alone', () => csv('1.10', '1.2', '3.0', '1.10')],
  ["JSON's own numbers", () => file('t.jsonl', '{"v": 1.10}\n{"v": 1.1}\n')],
])('there is none for %s', async (_, input) => expect(await warningsOf(input())).toBe(''));

test('the warning shows no value, its remedy keeps them apart, and --encrypt says that they are numbers', async () => {
  const path = csv('73.50', '73.5');
  const warning = await warningsOf(path);
  expect(warning.replaceAll(path, '')).not.toMatch(/73/);
  const options = { ...(await optionsOf(/--text v --seal v/.exec(warning)[0])), ...(await owner()) };
  expect((await roundTrip(path, options)).rows.map(([, v]) => v)).toEqual(['73.50', '73.5']);
  expect(await warningsOf(path, { encrypt: ['v'] })).toBe('');
});
