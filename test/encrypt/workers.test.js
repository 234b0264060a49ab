// A short table is encrypted on the caller's thread. That outlives the job, so its kernels must be wiped.
import { expect, test, vi } from 'vitest';
import { Encrypter } from '../../dist/encrypt/encrypter.js';
import { encrypt, warm } from '../../dist/index.js';
import { countThreads, file, owner, roundTrip, scratch, writerFor } from '../support/index.js';
import { folderOf } from '../support/library.js';

const SHORT = `note,n\n${'abc,1.5\n'.repeat(9000)}`;
const isBlank = (bytes) => Buffer.alloc(bytes.length).equals(bytes);

async function threadsStarted(text, options) {
  const { threads } = await countThreads(() => folderOf(file('t.csv', text), { ...options, threads: 1 }));
  return threads;
}

test('only a short table with seeded masks does without a thread', async () => {
  const me = await owner();
  expect(await threadsStarted(SHORT, me)).toBe(0);
  expect(await threadsStarted(`note,n\n${'abc,1.5\n'.repeat(140_000)}`, me)).toBe(1);
  expect(await threadsStarted(SHORT, { ...me, sampler: 'seal' })).toBe(1);
  expect(await threadsStarted(SHORT, await writerFor(me))).toBe(1);
});

test('a short table takes cached masks, and then fresh ones', async () => {
  const me = await owner();
  await warm({ ...me, values: 1 });
  const row = Array.from({ length: 20 }, (_, i) => String(i));
  const { rows, report } = await roundTrip(file('t.csv', `${row}\n`), me);
  expect([rows, report.cachedMasks, report.freshMasks]).toEqual([[row], 16, 4]);
});

test.each([
  ['succeeds', SHORT, 9000],
  ['fails', `${SHORT}abc,1.255\n`, 'input'],
])('a job that %s leaves no key, mask or value in the kernels that encrypted', async (_, text, outcome) => {
  const me = await owner();
  const schema = (await roundTrip(file('t.csv', SHORT), { ...me, seal: ['note'] })).report.plan;
  const { Instance } = WebAssembly;
  const instances = vi.spyOn(WebAssembly, 'Instance').mockImplementation(function (module, imports) {
    return new Instance(module, imports);
  });
  const work = vi.spyOn(Encrypter.prototype, 'encrypt');
  try {
    const job = encrypt(file('t.csv', text), { ...me, schema, to: { out: scratch() } });
    expect(await job.then(({ rows }) => rows).catch(({ kind }) => kind)).toBe(outcome);

    const [{ encoder, sealer }] = work.mock.contexts;
    const kernels = instances.mock.results.map(({ value }) => value.exports);
    const rings = kernels.filter((kernel) => kernel.inverseNtt).map(({ memory }) => Buffer.from(memory.buffer));
    const memories = [...rings, encoder.grid.arena.bytes, (await sealer).sodium.HEAPU8];
    expect(memories.map(isBlank)).toEqual([true, true, true, true]);
  } finally {
    vi.restoreAllMocks();
  }
});
