// HAVING, DISTINCT, ORDER BY and LIMIT, on decrypted values. None of this is seen by the server.
import { formatExact } from '../engine/integers.js';
import type { Value } from '../table/csv.js';
import type { Term } from './terms.js';
import { type Datum, isTrue, order, show } from './values.js';

export interface Shape {
  items: Term[];
  having?: Term;
  /** Rows that agree on all of these are one. */
  distinct?: Term[];
  order: { key: Term; isDescending: boolean }[];
  offset: number;
  limit: number;
}

interface Result {
  row: Value[];
  keys: Datum[];
}

type Batches = AsyncIterable<Datum[][]> | Iterable<Datum[][]>;

export async function* shapeResults(batches: Batches, shape: Shape): AsyncGenerator<Value[][], void> {
  let skip = shape.offset;
  let wanted = shape.limit;
  const results = evaluate(batches, shape);
  for await (const batch of shape.order.length > 0 ? [await sort(results, shape)] : results) {
    const rows = batch.slice(skip, skip + wanted).map(({ row }) => row);
    skip = Math.max(0, skip - batch.length);
    wanted -= rows.length;
    yield rows;
    if (wanted === 0) return;
  }
}

async function* evaluate(batches: Batches, { items, having, distinct, order }: Shape): AsyncGenerator<Result[]> {
  const seen = new Set<string>();
  const isNew = (values: Datum[]): boolean => {
    const identity = JSON.stringify(
      distinct
        ?.map((term) => term(values))
        .map((datum) => (datum === null || typeof datum === 'string' ? datum : formatExact(datum, 40))),
    );
    return !seen.has(identity) && Boolean(seen.add(identity));
  };
  for await (const batch of batches) {
    yield batch
      .filter((values) => (!having || isTrue(having(values))) && (!distinct || isNew(values)))
      .map((values) => ({ row: items.map((item) => show(item(values))), keys: order.map(({ key }) => key(values)) }));
  }
}

/** With a LIMIT, only about that many rows are held at a time. */
async function sort(batches: AsyncIterable<Result[]>, shape: Shape): Promise<Result[]> {
  const compare = (a: Result, b: Result): number => {
    for (const [i, { isDescending }] of shape.order.entries()) {
      const sign = order(a.keys[i], b.keys[i]);
      if (sign !== 0) return isDescending ? -sign : sign;
    }
    return 0;
  };
  const needed = shape.offset + shape.limit;
  let held: Result[] = [];
  for await (const batch of batches) {
    for (const result of batch) held.push(result);
    if (held.length > 2 * needed) held = held.sort(compare).slice(0, needed);
  }
  return held.sort(compare);
}
