// Ciphertexts that belong to no Silca table: what the loadable functions return.
import { decryptAnswer, isInParts } from '../engine/answer.js';
import { formatExact } from '../engine/integers.js';
import { C1_BYTES } from '../engine/packed.js';
import type { Scheme } from '../engine/scheme.js';
import { isSealObject } from '../engine/seal-format.js';
import { within } from '../errors.js';
import type { Field } from '../mysql/connection.js';
import type { Value } from '../table/csv.js';
import { readLines, splitLine } from './lines.js';

/** The bytes of a field that is meant as a ciphertext, even a damaged one: raw, or in hex. */
function ciphertextIn(field: Field): Buffer | undefined {
  if (field === null || typeof field === 'number' || field.length < 16) return undefined;
  const start = typeof field === 'string' ? field.slice(0, 64) : field.toString('latin1', 0, 64);
  const isHex = /^(0x)?[0-9a-f]+$/i.test(start);
  if (!isHex && typeof field === 'string') return undefined;
  const bytes = isHex ? Buffer.from(field.toString().replace(/^0x/i, ''), 'hex') : (field as Buffer);
  return bytes.length >= C1_BYTES || isInParts(bytes) || isSealObject(bytes) ? bytes : undefined;
}

/** Decrypts the ciphertexts in a row, and keeps its other fields. */
export function openLooseRow(scheme: Scheme, row: Field[], place: string): Value[] {
  return row.map((field, i) => {
    const ciphertext = ciphertextIn(field);
    if (!ciphertext) return field === null ? null : field.toString();
    return within(`${place}, field ${i + 1}`, () => formatExact(decryptAnswer(scheme, ciphertext)));
  });
}

/** Reads what `mysql --batch` prints. The first row that it yields is the header, made up if there is none. */
export async function* decryptBatchOutput(
  pieces: AsyncIterable<Uint8Array>,
  name: string,
  scheme: Scheme,
): AsyncGenerator<Value[][]> {
  let number = 0;
  for await (const lines of readLines(pieces)) {
    yield lines.flatMap((line) => {
      const fields = splitLine(line).map((field) =>
        field?.length === 4 && field.toString() === 'NULL' ? null : field,
      );
      const row = openLooseRow(scheme, fields, `${name}:${++number}`);
      const isData = number === 1 && fields.some((field) => field === null || ciphertextIn(field));
      return isData ? [fields.map((_, i) => `column_${i + 1}`), row] : [row];
    });
  }
}
