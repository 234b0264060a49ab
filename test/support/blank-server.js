// A data folder for startServer to copy, which is much quicker than making one.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { initialise, serverVersion } from './server.js';

export default async function setup() {
  const { isMariaDb, number } = serverVersion();
  const named = `${isMariaDb ? 'MariaDB' : 'MySQL'} ${number}`;
  console.log(`The tests run on ${named}.`);
  const folder = mkdtempSync(join(tmpdir(), 'silca-blank-'));
  await initialise(folder);
  process.env.SILCA_TEST_BLANK_SERVER = folder;
  return () => {
    rmSync(folder, { recursive: true, force: true });
    console.log(`The tests ran on ${named}.`);
  };
}
