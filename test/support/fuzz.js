import { expect } from 'vitest';
import { SilcaError } from '../../dist/index.js';
import { dice } from '../../examples/tpch.js';
import { fuzzing } from './index.js';

/** `share` is this parser's part of the runs. Both outcomes must occur, or the inputs are testing nothing. */
export async function fuzz(share, makeInput, parse, { refuses = true } = {}) {
  const { seed, numRuns } = fuzzing(2000);
  const random = dice(seed);
  const outcomes = new Set();
  for (let i = 0; i < numRuns * share; i++) {
    const input = makeInput(random);
    try {
      await parse(input);
      outcomes.add('answered');
    } catch (error) {
      if (!(error instanceof SilcaError))
        throw new Error(`input ${JSON.stringify(String(input).slice(0, 500))}`, { cause: error });
      outcomes.add('refused');
    }
  }
  expect([...outcomes].sort()).toEqual(refuses ? ['answered', 'refused'] : ['answered']);
}
