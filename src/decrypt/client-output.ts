// What `mysql --batch` prints of the loadable functions' results. It says nothing of types, and has few rows.
import { isUtf8 } from 'node:buffer';
import type { Scheme } from '../engine/scheme.js';
import { within } from '../base/errors.js';
import { ciphertextIn, inHex, openLoose } from '../read/loose.js';
import type { Value } from '../table/text/csv.js';
import { readLines, splitLine } from './lines.js';

/** Decrypts the ciphertexts in a row, and keeps its other fields. */
export function openLooseRow(scheme: Scheme, row: (Buffer | null)[], place: string): Value[] {
  return row.map((field, i) => {
    if (field === null) return null;
    const number = within(`${place}, field ${i + 1}`, () => openLoose(scheme, field, true));
    return number ?? (isUtf8(field) ? field.toString() : inHex(field));
  });
}

/** The first row that it yields is the header, made up if there is none. */
export async function* decryptClientOutput(
  pieces: AsyncIterable<Uint8Array>,
  name: string,
  scheme: Scheme,
): AsyncGenerator<Value[][]> {
  let number = 0;
  for await (const lines of readLines(pieces)) {
    yield lines.flatMap((line) => {
      number++;
      const fields = splitLine(line).map((field) =>
        field?.length === 4 && field.toString() === 'NULL' ? null : field,
      );
      const row = openLooseRow(scheme, fields, `${name}:${number}`);
      const isData = number === 1 && fields.some((field) => field === null || ciphertextIn(field, true));
      return isData ? [fields.map((_, i) => `column_${i + 1}`), row] : [row];
    });
  }
}
