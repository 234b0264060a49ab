// Reasons not to have the plugin do a sum. They come from questions about the server and the readable data alone.
import { errorCode } from '../base/errors.js';
import type { Database } from '../mysql/connect/connection.js';
import { SORTED_BYTES } from '../mysql/connect/session.js';
import { PLUGIN_VERSION, PROBE } from '../udf/functions.js';
import { groupedSql } from './server/sum-sql.js';
import type { PluginUse } from './split/split.js';
import { isFloating } from './statements.js';

/** A packed sum takes 47 kB, and as long to make as a few hundred rows take to fetch. */
const SAMPLE_ROWS = 65_536;
const FEW_GROUPS = 32;
const TINY_GROUP_ROWS = 128;

export async function obstacleOnServer(database: Database): Promise<string | undefined> {
  const answer = await database.query(`SELECT ${PROBE}()`).catch((error: unknown) => {
    if (errorCode(error)?.startsWith('ER_')) return undefined;
    throw error;
  });
  if (!answer) return 'The server has no Silca plugin (see `silca udf install`)';
  if (Number(String(answer.at(0)?.[0])) === PLUGIN_VERSION) return undefined;
  return "The server's Silca plugin is of another release (reinstall it with `silca udf install`)";
}

export async function obstacleTo(
  { grouping, sums }: PluginUse,
  database: Database,
  isPacked: boolean,
): Promise<string | undefined> {
  if (sums.some(({ hasQuotient }) => hasQuotient)) return 'A sum holds a quotient';
  const { groups, source } = grouping;
  const constants = sums.flatMap(({ constant }) => constant ?? []);
  if (groups.length + constants.length === 0) return undefined;
  const fields = await database.describe(`SELECT ${[...groups, ...constants].join(', ')}${source} LIMIT 0`);
  if (fields.slice(groups.length).some(isFloating)) return 'The plugin cannot take these weights';
  if (fields.slice(0, groups.length).some(({ columnLength = 0 }) => columnLength > SORTED_BYTES)) {
    return 'The groups are texts too long for the server to sort';
  }
  if (!isPacked || groups.length === 0) return undefined;

  const names = groups.map((_, i) => `g${i}`);
  const sample = `SELECT ${groups.map((sql, i) => `${sql} AS ${names[i]}`).join(', ')}${source} LIMIT ${SAMPLE_ROWS}`;
  const sizes = groupedSql(['COUNT(*) AS n'], { source: ` FROM (${sample}) AS s`, groups: names });
  const [count, rows] = ((await database.query(`SELECT COUNT(*), SUM(n) FROM (${sizes}) AS sizes`)).at(0) ?? []).map(
    Number,
  );
  return count > FEW_GROUPS && rows < count * TINY_GROUP_ROWS ? 'The groups are many and small' : undefined;
}
