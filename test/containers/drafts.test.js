// Every container has a process 1, and none can see the processes of another.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectFailure, file, ok, owner, scratch, until } from '../support/index.js';
import { SILCA, contained } from './container.js';

const draftsIn = (folder) => (existsSync(folder) ? readdirSync(folder).filter((name) => /\.partial$/.test(name)) : []);
const ROWS = 600_000;

/** A run that is writing to `out`, and waits for the end of its input. `prefix` can keep it from being process 1. */
async function writer({ home }, out, prefix = 'exec') {
  const child = contained(`${prefix} ${SILCA} encrypt - --home ${home} --out ${out}`, { input: null });
  child.stdin.write(`n\n${'1\n'.repeat(ROWS)}`);
  await until(() => draftsIn(out).some((name) => existsSync(join(out, name, 'rows.tsv'))));
  return child;
}

const encryptTo = ({ home }, out) =>
  contained(`exec ${SILCA} encrypt ${file('t.csv', 'n\n2\n')} --home ${home} --out ${out}`).done;

test('a killed run does not block the next, which has the same process id', async () => {
  const [me, out] = [await owner(), scratch()];
  const first = await writer(me, out);
  first.signal('SIGKILL');
  await first.done;
  expect(draftsIn(out)).toEqual([expect.stringMatching(/^\.1-/)]);
  await ok(encryptTo(me, out));
  expect(readdirSync(out)).toEqual(['blocks.tsv', 'load.sql', 'manifest.json', 'rows.tsv']);
});

test("another container's folder is left alone while it is being written", async () => {
  const [me, out] = [await owner(), scratch()];
  const first = await writer(me, out, 'for i in $(seq 200); do /bin/true; done;');
  expectFailure(await encryptTo(me, out), 'storage', /another run is writing here\nWait for it to end/);
  first.stdin.end();
  await ok(first.done);
  expect((await me.silca(['decrypt', out])).stdout).toHaveLength(2 + 2 * ROWS);
});

test("a paused container's masks are left alone, and removed once it is killed", async () => {
  const me = await owner();
  const cache = join(me.home, 'cache');
  const warm = (values) => contained(`exec ${SILCA} warm --home ${me.home} --values ${values}`);
  const first = warm(90_000_000);
  await until(() => existsSync(cache) && readdirSync(cache).some((name) => name.endsWith('.masks')));
  first.signal('SIGSTOP');
  const drafts = draftsIn(cache);
  await ok(warm(1).done);
  expect([drafts.length, draftsIn(cache)]).toEqual([1, drafts]);
  first.signal('SIGKILL');
  await first.done;
  await ok(warm(1).done);
  expect(draftsIn(cache)).toEqual([]);
});
