// Whether a JSON document only wraps its records, as in {"data": [...], "next": null}, and under which key.
import { SilcaError } from '../../base/errors.js';
import { quoted, shellWord, suggest } from '../../base/wording.js';
import type { Pieces } from '../../table/bytes.js';
import { type Remark, note, warning } from '../../table/remark.js';
import { type Branch, RecordFinder } from './records.js';

/** What --sheet says for a document that is itself the record. */
export const NO_WRAPPER = '.';

const USUAL_KEY = /(^|\.)(data|records|rows|results?|items|values?|features|hits|entries|documents)$/i;
const LINES_NAME = /\.(jsonl|ndjson)(\.gz)?$/i;

/** No path is this, so nothing is taken for a record. */
const NOWHERE = '\n';

/** JSON Lines show themselves within a step or two. */
const STEP_BYTES = 4096;

const MOST_SHOWN = 5;

/** The path of the records, if they have one. `hint` is that of a schema, and `wanted` the user's word. */
export async function findWrapper(
  head: Pieces,
  name: string,
  wanted?: string,
  hint?: string,
): Promise<string | undefined> {
  if ((wanted ?? hint) === NO_WRAPPER) return undefined;
  if (wanted !== undefined) return wanted;
  if (hint === undefined && LINES_NAME.test(name)) return undefined;
  const finder = new RecordFinder(name, NOWHERE);
  try {
    for await (const piece of head) {
      for (let at = 0; at < piece.length; at += STEP_BYTES) {
        // Only an array that is the whole document has a record to yield.
        const isArray = !finder.push(piece.subarray(at, at + STEP_BYTES)).next().done;
        if (isArray || finder.documents > 1) return hint !== undefined && finder.branches.has(hint) ? hint : undefined;
      }
    }
  } catch (error) {
    // The pass that reads the records reports it.
    if (!(error instanceof SilcaError)) throw error;
  }
  const isList = ([path, { isArray, items, objects }]: [string, Branch]): boolean =>
    path !== '' && isArray && objects === items && (items > 0 || USUAL_KEY.test(path));
  const lists = [...finder.branches].filter(isList).sort(([, a], [, b]) => b.bytes - a.bytes);
  const paths = lists.map(([path]) => path);
  if (hint !== undefined && finder.branches.has(hint)) return hint;
  const filled = lists.flatMap(([path, { items }]) => (items > 0 ? path : []));
  return filled.find((path) => USUAL_KEY.test(path)) ?? paths.at(0);
}

/** `branches` are those of a pass over all that can be seen. */
export function remarksOnWrapper(name: string, wrapper: string, branches: Map<string, Branch>): Remark[] {
  const lists = [...branches].flatMap(([path, { objects }]) => (objects > 0 && path !== '' ? path : []));
  if (branches.get(wrapper)?.isArray !== true) {
    const remedy = lists.length > 0 ? suggest(wrapper, lists) : 'Leave --sheet out.';
    throw new SilcaError('usage', `${name}: there is no array under ${quoted(wrapper)}`, remedy);
  }
  const found = `The records are those under ${quoted(wrapper)}.`;
  const others = [...branches.keys()].filter((path) => path !== wrapper);
  if (others.length === 0) return [note(found)];
  const shown = `${others.slice(0, MOST_SHOWN).map(quoted).join(', ')}${others.length > MOST_SHOWN ? ' and more' : ''}`;
  const other = lists.find((path) => path !== wrapper);
  const choice = other === undefined ? '' : ` For other records, pass --sheet ${shellWord(other)}.`;
  return [
    warning(`${found} This leaves out ${shown}.${choice} If the whole is one record, pass --sheet '${NO_WRAPPER}'.`),
  ];
}
