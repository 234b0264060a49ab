// Writes collations/ from a throwaway MySQL 8.4. Fingerprints are made from these weights, so a file never changes.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { brotliCompressSync } from 'node:zlib';
import { connect, startServer } from '../test/support/server.js';
import { serverWeights } from '../test/support/weights.js';

const ENDINGS = {
  utf8mb4: ['0900_ai_ci', '0900_as_ci', '0900_as_cs', '0900_bin', 'general_ci', 'unicode_ci', 'unicode_520_ci', 'bin'],
  utf8mb3: ['general_ci', 'unicode_ci', 'bin'],
  latin1: ['swedish_ci', 'general_ci', 'bin'],
  ascii: ['general_ci', 'bin'],
};
const PLANES = 17;

function stepBetween(before, weight) {
  if (before === weight) return 0n;
  const isNumber = (text) => text !== '' && text !== '-';
  if (!isNumber(before) || !isNumber(weight) || before.length !== weight.length) return undefined;
  const step = BigInt(`0x${weight}`) - BigInt(`0x${before}`);
  return step > 0n ? step : undefined;
}

function linesOf(weights) {
  const runs = [];
  weights.forEach((weight, code) => {
    const run = runs.at(-1);
    const step = run && stepBetween(weights[code - 1], weight);
    if (step === undefined || (run.count > 1 && step !== run.step)) runs.push({ count: 1, first: weight, step: 0n });
    else Object.assign(run, { count: run.count + 1, step });
  });
  return runs.map(({ count, first, step }) => `${count} ${first} ${step.toString(16)}`).join('\n');
}

const server = await startServer(['--skip-networking']);
try {
  const connection = await connect(server.socket);
  const ask = async (sql) => (await connection.query({ sql, rowsAsArray: true }))[0];
  mkdirSync('collations', { recursive: true });
  for (const [characterSet, endings] of Object.entries(ENDINGS)) {
    for (const name of endings.map((ending) => `${characterSet}_${ending}`)) {
      const path = `collations/${name}.br`;
      if (existsSync(path)) continue;
      const weights = await serverWeights(ask, name, characterSet === 'utf8mb4' ? PLANES : 1);
      writeFileSync(path, brotliCompressSync(linesOf(weights)));
    }
  }
  await connection.end();
} finally {
  await server.stop();
}
