import { createDecipheriv, randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { fingerprint } from '../../dist/engine/envelope.js';
import { formatExact, parseExact } from '../../dist/engine/integers.js';
import { Sealer } from '../../dist/engine/sealer.js';
import { fieldsOf, valuesIn } from '../support/fields.js';
import { fuzzing } from '../support/index.js';

const key = randomBytes(32);
const texts = fc.array(fc.option(fc.string({ unit: 'grapheme', maxLength: 200, size: 'max' })), { maxLength: 20 });
let sealer;
beforeAll(async () => (sealer = await Sealer.load()));

test("node:crypto opens what is sealed, with the value's place as the nonce", () => {
  const property = fc.property(
    texts,
    fc.nat(999),
    fc.integer({ min: 0, max: 2 ** 32 - 21 }),
    (values, column, first) => {
      valuesIn(sealer.seal(key, column, first, fieldsOf(values))).forEach((sealed, row) => {
        const nonce = Buffer.from(Uint32Array.of(column, first + row, 0).buffer);
        const decipher = createDecipheriv('chacha20-poly1305', key, nonce).setAuthTag(sealed.subarray(-16));
        const padded = Buffer.concat([decipher.update(sealed.subarray(0, -16)), decipher.final()]);
        const marked = Buffer.concat([Buffer.from(values[row] ?? ''), Buffer.of(values[row] === null ? 0x81 : 0x80)]);
        expect(padded).toEqual(Buffer.concat([marked], Math.max(32, 2 ** Math.ceil(Math.log2(marked.length)))));
      });
    },
  );
  fc.assert(property, fuzzing(100));
});

test('values of a column with a width come out equally long, and a wider one is never cut', () => {
  const sealed = valuesIn(sealer.seal(key, 0, 0, fieldsOf(['1', null, '-123.5']), 7));
  expect(sealed.map(({ length }) => length)).toEqual([23, 23, 23]);
  expect(() => sealer.seal(key, 0, 0, fieldsOf(['-123.50']), 7)).toThrow(/wider than its column/);
});

test("a column's fingerprints are those that a query computes, and that release 1.0 stored", () => {
  const numbers = fc.array(fc.option(fc.stringMatching(/^-?(0|[1-9][01]{0,3})(\.[05]{1,3})?$/)), { maxLength: 20 });
  const property = fc.property(texts, numbers, (words, figures) => {
    const hashes = (values, areNumbers) => valuesIn(sealer.fingerprints(key, fieldsOf(values), areNumbers));
    expect(hashes(words, false)).toEqual(words.map((word) => (word === null ? null : fingerprint(key, word, false))));
    const expected = figures.map((text) => text && fingerprint(key, formatExact(parseExact(text), 3), true));
    expect(hashes(figures, true)).toEqual(expected);
  });
  fc.assert(property, fuzzing(200));
});
