import { SilcaError, within } from '../../base/errors.js';
import { type Checker, checkDescription } from '../../store/description.js';
import type { Column, Treated } from '../../table/columns.js';
import { fold } from '../../table/names.js';
import type { SqlTable } from '../catalog/snapshot.js';
import type { FieldInfo } from '../connect/protocol.js';
import { protectedColumns } from './entry.js';
import type { Shown } from './pin.js';
import { mayHoldCiphertext } from './strays.js';

/**
 * The protected columns that a table still has. Columns may have been added, dropped or renamed. Two that have changed
 * places may have been given each other's names.
 */
function findProtected(columns: Column[], fields: FieldInfo[]): Treated[] {
  const places = new Map(fields.map(({ name }, place) => [fold(name), place]));
  const present = protectedColumns(columns).filter(({ name }) => places.has(fold(name)));
  let last = -1;
  for (const { name } of present) {
    const place = places.get(fold(name)) as number;
    if (place < last || !mayHoldCiphertext(fields[place])) {
      throw new SilcaError(
        'damaged',
        `column ${name} has been moved or retyped, or its name given to another`,
        'Give the protected columns back the names, types and order that they were loaded with.',
      );
    }
    last = place;
  }
  return present;
}

/** What a server shows of a table, once its description has been checked. `names` are as for `checkDescription`. */
export function show({ claim, fields }: SqlTable, checker: Checker, names?: string[]): Shown {
  const stored = claim && checkDescription(claim, checker, names);
  const protection = stored ? within(stored.place, () => findProtected(stored.columns, fields)) : [];
  return { stored, protection, checksSignatures: checker.writer !== undefined };
}
