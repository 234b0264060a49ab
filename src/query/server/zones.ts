// A time zone as the server has it. The server is asked about all of time, which tells it nothing about any value.
import type { Database } from '../../mysql/connect/connection.js';
import { literal } from '../../mysql/sql.js';
import { LAST_SECOND, type Span, Zone } from '../../types/zones.js';

/** No zone has this name. */
export const SESSION_ZONE = '';

/** CONVERT_TZ leaves what is too near 1970 as it is. */
const FIRST_SECOND = 2 * 86_400;

/** Each round looks at the seconds that the last left in doubt, in this many steps. No clock has changed on an odd one. */
const STEPS = 64;
const STEP_SECONDS = [2 ** 19, 2 ** 13, 2 ** 7, 2];

/** More than two a year, since 1970. */
const MOST_CHANGES = 400;

function numbers(list: number[]): string {
  return `(${list.map((n) => `SELECT ${n} AS n`).join(' UNION ALL ')})`;
}

/** Undefined if the server knows no such zone. */
export async function readZone(database: Database, name: string): Promise<Zone | undefined> {
  const zone = name === SESSION_ZONE ? '@@session.time_zone' : literal(name);
  const steps = Array.from({ length: STEPS + 1 }, (_, i) => i);
  let starts = steps.slice(0, STEPS).map((i) => FIRST_SECOND + i * STEPS * STEP_SECONDS[0]);
  let first: Span | undefined;
  let changes: Span[] = [];
  for (const step of STEP_SECONDS) {
    const second = `LEAST(starts.n + steps.n * ${step}, ${LAST_SECOND})`;
    const utc = `TIMESTAMP '1970-01-01 00:00:00' + INTERVAL ${second} SECOND`;
    const offset = `TIMESTAMPDIFF(SECOND, ${utc}, CONVERT_TZ(${utc}, '+00:00', ${zone}))`;
    const rows = await database.query(
      `SELECT DISTINCT ${second}, ${offset} FROM ${numbers(starts)} AS starts, ${numbers(steps)} AS steps ORDER BY 1`,
    );
    if (rows.length === 0 || rows.some(([, found]) => found === null)) return undefined;
    const looks = rows.map(([start, found]): Span => ({ start: Number(start), offset: Number(found) }));
    first ??= looks[0];
    changes = looks.filter((look, i) => i > 0 && look.offset !== looks[i - 1].offset).slice(0, MOST_CHANGES);
    if (changes.length === 0) break;
    starts = changes.map(({ start }) => start - step);
  }
  return new Zone([first as Span, ...changes]);
}
