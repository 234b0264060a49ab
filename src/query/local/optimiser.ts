// Keeping DuckDB's optimiser right, and in step with the size of a statement.

/** It moves the bounds of a join's keys down past a LIMIT, which then picks other rows. */
const UNSOUND = ['join_filter_pushdown'];

/** It compares the subexpressions of a statement pair by pair. */
const LONGEST_SEARCHED = 10_000;

/** It takes three times as long to push filters down for each subquery that is nested in another. */
const DEEPEST_PUSHED = 6;

/** It goes over all the operands of an AND or an OR whenever it has changed one. */
const LONGEST_RUN = 100;

/** The passes that are unsound, or would cost more than they save. */
export function passesToSkip(length: number, subqueryDepth: number): string[] {
  return [
    ...UNSOUND,
    ...(length > LONGEST_SEARCHED ? ['common_subexpressions'] : []),
    ...(subqueryDepth > DEEPEST_PUSHED ? ['filter_pushdown'] : []),
  ];
}

/** A cast keeps the runs apart. */
export function connected(operator: string, truths: string[]): string {
  if (truths.length <= LONGEST_RUN) return truths.join(` ${operator} `);
  const runs = Array.from({ length: Math.ceil(truths.length / LONGEST_RUN) }, (_, i) => {
    const run = connected(operator, truths.slice(i * LONGEST_RUN, (i + 1) * LONGEST_RUN));
    return `(CAST((${run}) AS TINYINT) > 0)`;
  });
  return connected(operator, runs);
}
