// Two containers of one image see the same segments, with the same inodes and times of birth.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { adoptCache, warm } from '../../dist/index.js';
import { buildDriver } from '../support/driver.js';
import { ROOT, expectFailure, file, ok, owner, run, scratch } from '../support/index.js';
import { maskPrints, segmentsOf } from '../support/masks.js';
import { SILCA, contained, containerOf } from './container.js';

const REFUSAL = /came with a container's image[^]*silca cache clear/;
const WARM = `${SILCA} warm --values 1`;
let encrypt, callPlugin;
beforeAll(async () => {
  encrypt = `${SILCA} encrypt ${file('t.csv', 'n\n1\n')}`;
  callPlugin = `${await buildDriver()} < ${file('call', 'silcaz 1 1\n0 1\n7')}`;
});

async function warmed(wishes) {
  const me = await owner(wishes);
  await warm({ ...me, values: wishes ? 74 : 64 * 4096 });
  return me;
}

describe.each(['overlay', 'fuse-overlayfs'])('on %s', (driver) => {
  test("an image's masks are refused in each of its containers, however often they try", async () => {
    const { home } = await warmed();
    for (const container of [containerOf(home, driver), containerOf(home, driver)]) {
      expect((await ok(container.run(`${SILCA} status`))).stdout).toMatch(/0 masks.*; 64 more were copied/);
      for (const command of [encrypt, encrypt, WARM]) expectFailure(await container.run(command), 'storage', REFUSAL);
      const cleared = await ok(container.run(`${SILCA} cache clear; ${WARM}; ${encrypt}`));
      expect(cleared.stderr).toMatch(/1 cached and 0 fresh/);
    }
  });

  test('one container may adopt them', async () => {
    const container = containerOf((await warmed()).home, driver);
    const { stdout, stderr } = await ok(container.run(`${SILCA} cache adopt; ${encrypt} > /dev/null; ${SILCA} status`));
    expect([stdout, stderr]).toEqual([
      expect.stringMatching(/^Adopted 64 masks[^]*\(48 masks, [^;]*$/),
      expect.stringMatching(/1 cached and 0 fresh/),
    ]);
  });

  test('masks that a container warmed serve it, but not the containers of an image built from its layer', async () => {
    const { home } = await owner({ scheme: 'silcaz' });
    const builder = containerOf(home, driver);
    const built = await ok(builder.run(`${SILCA} warm --values 140; ${encrypt} > /dev/null; ${callPlugin}`));
    expect([built.stdout, built.stderr]).toEqual([expect.stringMatching(/^5ea110/), expect.stringMatching(/1 cached/)]);
    const child = () => containerOf(`${builder.layer}:${home}`, driver);
    expectFailure(await child().run(encrypt), 'storage', REFUSAL);
    expect((await ok(child().run(callPlugin))).stdout).toBe('refused\n');
  });

  test("the plugin refuses an image's masks", async () => {
    const container = containerOf((await warmed({ scheme: 'silcaz' })).home, driver);
    expect((await ok(container.run(`${callPlugin}; ${callPlugin}`))).stdout).toBe('refused\nrefused\n');
  });
});

test('a container keeps its own masks when it is restarted', async () => {
  const container = containerOf((await owner()).home);
  await ok(container.run(WARM));
  expect((await ok(container.run(encrypt))).stderr).toMatch(/1 cached and 0 fresh/);
});

test('a cache of version 1 in an image is refused too', async () => {
  const folder = scratch();
  await ok(run('tar', ['xzf', `${ROOT}test/fixtures/v1/packed.tar.gz`, '-C', folder]));
  const home = join(folder, 'home');
  await adoptCache({ home });
  expectFailure(await containerOf(home).run(encrypt), 'storage', REFUSAL);
});

test('containers share a cache on a volume, and no mask twice', async () => {
  const { home } = await warmed();
  const image = join(scratch(), 'image');
  cpSync(home, image, { recursive: true });
  const script = `mount --bind ${home}/cache "$SILCA_HOME/cache"; ${encrypt}`;
  const results = await Promise.all([1, 2, 3].map(() => ok(containerOf(image).run(script))));
  for (const { stderr } of results) expect(stderr).toMatch(/1 cached and 0 fresh/);
  expect(new Set(results.flatMap(({ stdout }) => maskPrints(stdout))).size).toBe(3);
  expect(segmentsOf({ home })).toHaveLength(1);
});

test('status works where the home is read-only', async () => {
  const { home } = await warmed();
  const script = `mount --bind ${home} ${home}; mount -o remount,bind,ro ${home}; ${SILCA} status --home ${home}`;
  expect((await ok(contained(script).done)).stdout).toMatch(/\(64 masks/);
});
