import type { Fields, Sealer } from '../engine/sealer.js';
import { packFields } from '../table/cells.js';
import type { Column } from '../table/columns.js';
import { keyMaker } from '../types/fingerprints.js';

/** The fingerprints of a column's values, under its rule. They are good until the sealer's next call. */
export function fingerprintsOf({ type, rule }: Column, values: Fields, sealer: Sealer, key: Uint8Array): Fields {
  if (rule === undefined) return sealer.fingerprints(key, values, type === 'number');
  const keyOf = keyMaker(rule);
  const { spans } = values;
  const bytes = Buffer.from(values.bytes.buffer, values.bytes.byteOffset, values.bytes.length);
  const keys = Array.from({ length: spans.length / 2 }, (_, row) =>
    spans[2 * row] === 0 ? null : keyOf(bytes.toString('utf8', spans[2 * row], spans[2 * row + 1])),
  );
  return sealer.fingerprints(key, packFields(keys), false);
}
