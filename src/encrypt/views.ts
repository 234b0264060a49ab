// Seals a view, and stages its stub.
import { randomBytes } from 'node:crypto';
import type { Home } from '../keys/home.js';
import { scratchTablesOf } from '../mysql/catalog/schema.js';
import { createStub } from '../mysql/catalog/stub.js';
import { check, exists, shown } from '../mysql/load/script.js';
import { dropLeftovers } from '../mysql/load/swap.js';
import { about } from '../mysql/sql.js';
import type { KnownTables } from '../mysql/trust/known-tables.js';
import { type View, sealView } from '../store/view.js';
import type { Staging } from './staging.js';

/** A view never takes the place of a table, whose rows would be lost. */
function checkName(name: string, replaces: boolean): string[] {
  const isTable = `EXISTS (SELECT 1 FROM information_schema.TABLES WHERE ${about(name)} AND TABLE_TYPE <> 'VIEW')`;
  return [
    ...check(`NOT ${isTable}`, `table ${shown(name)} has the name of a view`, 'Rename it or choose another database'),
    ...(replaces ? [] : check(`NOT ${exists(name)}`, `view ${shown(name)} exists already`, 'Pass --replace')),
  ];
}

interface Means {
  home: Home;
  known: KnownTables;
  staging: Staging;
  replaces: boolean;
}

export async function stageViews(views: View[], { home, known, staging, replaces }: Means): Promise<void> {
  if (views.length === 0) return;
  const key = await home.publicKey();
  const writerKey = await home.sideKey('writer', key);
  const id = randomBytes(8).toString('hex');
  try {
    for (const view of views) {
      const { name, columns } = view;
      const staged = scratchTablesOf(name, 'new', id).rows;
      const old = replaces ? scratchTablesOf(name, 'old', id).rows : undefined;
      const checks = checkName(name, replaces);
      const remember = (): Promise<void> => known.noteView(staging.placeOf(name));
      const stub = createStub(staged, columns.length, sealView(view, key, writerKey));
      staging.add({ moves: [{ staged, final: name, old }], checks, remember });
      await staging.database.execute([...checks, ...dropLeftovers(name), stub]);
    }
  } finally {
    writerKey.fill(0);
  }
}
