// One server, with the plugin, for all the tests that leave it standing.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BIN, ok, run } from './process.js';
import { startServer } from './server.js';

export default async function setup({ provide }) {
  const scratch = mkdtempSync(join(tmpdir(), 'silca-test-'));
  const server = await startServer();
  const teardown = async () => {
    await server.stop();
    rmSync(scratch, { recursive: true, force: true });
  };
  try {
    const db = `mysql://root@localhost/mysql?socket=${server.socket}`;
    await ok(run(process.execPath, [BIN, 'udf', 'install', '--db', db, '--home', scratch], { env: { HOME: scratch } }));
  } catch (error) {
    await teardown();
    throw error;
  }
  provide('server', { socket: server.socket, plugins: server.plugins });
  provide('scratch', scratch);
  return teardown;
}
