// What was built under other names takes its own, all in one statement.
import { type Tables, scratchStem } from '../catalog/schema.js';
import { identifier, literal } from '../sql.js';
import { execute, exists, quoting, withoutForeignKeyChecks } from './script.js';

/** One SQL table or view. With `old`, whatever has its name is put aside under that one, and then dropped. */
export interface Move {
  staged: string;
  final: string;
  old?: string;
}

/** Companions with no table are what DROP TABLE left, so those are always put aside. */
export function movesOf(staged: Tables, final: Tables, old: Tables, replaces: boolean): Move[] {
  return (['rows', 'blocks', 'runs'] as const).map((part) => ({
    staged: staged[part],
    final: final[part],
    old: part !== 'rows' || replaces ? old[part] : undefined,
  }));
}

/** RENAME TABLE commits, and changes all the names at once. */
export function swap(moves: Move[]): string[] {
  const rename = (from: string, to: string): string => `${identifier(from)} TO ${identifier(to)}`;
  const aside = moves.flatMap(({ final, old }) =>
    old === undefined ? [] : `IF(${exists(final)}, ${literal(`${rename(final, old)}, `)}, '')`,
  );
  const into = literal(moves.map(({ staged, final }) => rename(staged, final)).join(', '));
  return execute(`CONCAT(${["'RENAME TABLE '", ...aside, into].join(', ')})`);
}

/** Drops the tables and views that the condition picks. They may refer to each other, and no others refer to them. */
function dropWhere(condition: string): string[] {
  const listed = (type: string): string => `GROUP_CONCAT(IF(TABLE_TYPE ${type}, ${quoting('TABLE_NAME')}, NULL))`;
  return withoutForeignKeyChecks([
    `SELECT ${listed("<> 'VIEW'")}, ${listed("= 'VIEW'")} INTO @silca_left, @silca_views FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND ${condition}`,
    ...execute("CONCAT('DROP TABLE IF EXISTS ', @silca_left)", '@silca_left IS NOT NULL'),
    ...execute("CONCAT('DROP VIEW IF EXISTS ', @silca_views)", '@silca_views IS NOT NULL'),
  ]);
}

/** What killed loads left. On a cluster it may be that of a load on another node, which then fails with nothing loaded. */
export function dropLeftovers(name: string): string[] {
  const stems = [scratchStem(name, 'new'), scratchStem(name, 'old')];
  return dropWhere(`LEFT(TABLE_NAME, ${stems[0].length}) IN (${stems.map(literal).join(', ')})`);
}

/** What these moves have staged or put aside, as far as it is still there. */
export function dropScratch(moves: Move[]): string[] {
  const names = moves.flatMap(({ staged, old }) => (old === undefined ? [staged] : [staged, old]));
  return dropWhere(`TABLE_NAME IN (${names.map(literal).join(', ')})`);
}
