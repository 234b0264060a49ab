// Who does each sum. The reasons come from questions about the server and the readable data alone.
import { errorCode } from '../base/errors.js';
import { shellWord } from '../base/wording.js';
import { SLOTS } from '../engine/packed.js';
import type { Parameters } from '../engine/parameters.js';
import type { Database } from '../mysql/connect/connection.js';
import { typeOfField } from '../mysql/connect/protocol.js';
import { SORTED_BYTES } from '../mysql/connect/session.js';
import { loadedRows } from '../store/table.js';
import { PLUGIN_VERSION, PROBE } from '../udf/functions.js';
import { positionSql } from './server/print.js';
import { MOST_TERMS, kindsOf, sumIndexesOf } from './server/sql-sum.js';
import { type Way, cutsOf, groupedSql } from './server/sum.js';
import type { SumUse } from './split/split.js';
import type { Protected } from './tree.js';

export interface Choice {
  way: Way;
  /** Why no better way will do, as a sentence without its stop. */
  reason?: string;
  /** What would make it quicker, as a sentence. */
  advice?: string;
}

export interface WayOptions {
  database: Database;
  parameters: Parameters;
  /** The best way that may be taken, if that is not the plugin. */
  limit?: Required<Pick<Choice, 'way' | 'reason'>>;
}

const SAMPLE_ROWS = 65_536;

/** A sum of the plugin's takes 47 kB, and as long to make as a few hundred rows take to fetch. */
const FOR_PLUGIN = { few: 32, leastRows: 128 };

/** A partial sum takes as long as about this many rows do. */
const FOR_SQL = { few: 1024, leastRows: 16 };

/** The server takes longer to turn the cells of more columns into numbers than to send them. */
const MOST_UNINDEXED = 2;

/** Below this many rows a sum index saves too little to mention. */
const ROWS_WORTH_AN_INDEX = 200_000;

export class Ways {
  private pluginObstacle?: Promise<string | undefined>;

  constructor(private readonly options: WayOptions) {}

  async choose(use: SumUse): Promise<Choice> {
    const { limit } = this.options;
    if (limit?.way === 'fetch') return limit;
    const general = await this.obstacleToAny(use);
    if (general) return { way: 'fetch', reason: general };
    const reason = limit?.reason ?? (await this.obstacleToPlugin(use));
    if (reason === undefined) return { way: 'plugin' };
    return this.chooseSql(use, reason);
  }

  private async obstacleToAny({ grouping: { groups, source }, sums }: SumUse): Promise<string | undefined> {
    if (sums.some(({ hasQuotient }) => hasQuotient)) return 'A sum holds a quotient';
    const constants = sums.flatMap(({ constant }) => constant ?? []);
    if (groups.length + constants.length === 0) return undefined;
    const fields = await this.options.database.describe(
      `SELECT ${[...groups, ...constants].join(', ')}${source} LIMIT 0`,
    );
    if (fields.slice(groups.length).some((field) => typeOfField(field).kind === 'double'))
      return 'A sum has a floating-point factor';
    const isLong = fields.slice(0, groups.length).some(({ columnLength = 0 }) => columnLength > SORTED_BYTES);
    return isLong ? 'The groups are texts too long for the server to sort' : undefined;
  }

  private async obstacleToPlugin({ grouping: { groups, source } }: SumUse): Promise<string | undefined> {
    this.pluginObstacle ??= this.lookForPlugin();
    const obstacle = await this.pluginObstacle;
    if (obstacle !== undefined || this.options.parameters.scheme !== 'packed' || groups.length === 0) return obstacle;
    return (await this.areSmall(groups, source, FOR_PLUGIN))
      ? 'The groups are too many and small for the plugin'
      : undefined;
  }

  private async lookForPlugin(): Promise<string | undefined> {
    const answer = await this.options.database.query(`SELECT ${PROBE}()`).catch((error: unknown) => {
      if (errorCode(error)?.startsWith('ER_')) return undefined;
      throw error;
    });
    if (!answer) return 'The server has no Silca plugin';
    if (Number(String(answer.at(0)?.[0])) === PLUGIN_VERSION) return undefined;
    return "The server's Silca plugin is of another release (reinstall it with `silca udf install`)";
  }

  /** `reason` is why the plugin will not do. */
  private async chooseSql({ grouping, sums }: SumUse, reason: string): Promise<Choice> {
    const { parameters } = this.options;
    if (parameters.scheme !== 'packed')
      return { way: 'fetch', reason: `${reason}, and SQL alone can add only packed values` };
    const terms = sums.flatMap((sum) => sum.terms);
    if (terms.length > MOST_TERMS) return { way: 'fetch', reason: `There are over ${MOST_TERMS} sums` };

    const [{ column: first }] = terms;
    const position = positionSql(first);
    // The first stretch will do, and keeps a selective query from being run twice.
    const [cut] = cutsOf(first.table);
    const keys = [...grouping.groups, ...kindsOf(terms).slice(1)];
    const isWorthAsking = keys.length > 0 && loadedRows(first.table) > FOR_SQL.few;
    const source = (cut as number | undefined) ? grouping.narrow(`${position} < ${cut}`) : grouping.source;
    if (isWorthAsking && (await this.areSmall([`${position} DIV ${SLOTS}`, ...keys], source, FOR_SQL))) {
      return { way: 'fetch', reason: 'The groups, or the rows that share a factor, are many and small' };
    }

    const columns = [...new Set(terms.map(({ column }) => column))];
    const unindexed = columns.filter((column) => sumIndexesOf(column, parameters).includes(undefined));
    const advice = adviceOn(unindexed);
    if (unindexed.length <= MOST_UNINDEXED) return { way: 'sql', reason, advice };
    return { way: 'fetch', reason: `${unindexed.length} of the summed columns have no sum index`, advice };
  }

  /** Whether a sample has more than a few groups, with few rows to each. */
  private async areSmall(groups: string[], source: string, { few, leastRows }: typeof FOR_SQL): Promise<boolean> {
    const names = groups.map((_, i) => `g${i}`);
    const sample = `SELECT ${groups.map((sql, i) => `${sql} AS ${names[i]}`).join(', ')}${source} LIMIT ${SAMPLE_ROWS}`;
    const sizes = groupedSql(['COUNT(*) AS n'], { source: ` FROM (${sample}) AS s`, groups: names });
    const answer = await this.options.database.query(`SELECT COUNT(*), SUM(n) FROM (${sizes}) AS sizes`);
    const [count, rows] = (answer.at(0) ?? []).map(Number);
    return count > few && rows < count * leastRows;
  }
}

function adviceOn(unindexed: Protected[]): string | undefined {
  const long = unindexed.filter(({ table }) => loadedRows(table) >= ROWS_WORTH_AN_INDEX);
  const commands = [...new Set(long.map(({ source }) => source.name))].map((table) => {
    const names = new Set(long.filter(({ source }) => source.name === table).map(({ column }) => column.name));
    return `\`silca sum-index add ${shellWord([...names].join())} --db URL --table ${shellWord(table)}\``;
  });
  return commands.length > 0 ? `The server would add these up sooner after ${commands.join(' and ')}.` : undefined;
}

const OUTCOMES: Record<Way, string> = {
  plugin: 'The plugin does the sums.',
  sql: "the server's own SUM adds the ciphertexts.",
  fetch: 'the rows are fetched and added up here.',
};

export function describeChoice({ way, reason }: Choice): string {
  return reason === undefined ? OUTCOMES[way] : `${reason}, so ${OUTCOMES[way]}`;
}
