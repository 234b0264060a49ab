// The stub of a sealed view, as the view itself would be described.
import { declared } from '../mysql/catalog/declared.js';
import { placeInStub, recordInStub } from '../mysql/catalog/stub.js';
import type { View } from '../store/view.js';
import { type Entry, OF_COLUMN, all, factsOf, valueIn } from './entries.js';

/** Whether it says something that is true only of a stub. */
export function isOfStub(entry: Entry): boolean {
  const place = placeInStub(valueIn(entry, OF_COLUMN) ?? '');
  return place !== undefined || recordInStub(entry.VIEW_DEFINITION ?? '') !== undefined;
}

export class ViewDisguise {
  constructor(private readonly view: View) {}

  entry(entry: Entry): Entry | undefined {
    const { definition, columns } = this.view;
    const place = placeInStub(valueIn(entry, OF_COLUMN) ?? '');
    if (place === undefined) {
      const creation = entry['Create View']?.replace(/(?<=` AS )select NULL AS `silca_view_1`.*/s, () => definition);
      return { ...entry, VIEW_DEFINITION: definition, 'Create View': creation };
    }
    const column = columns.at(place);
    return column && { ...entry, ...factsOf(declared(column.sql ?? 'mediumtext')), ...all(OF_COLUMN, column.name) };
  }
}
