// One server, with the plugin, for all the tests that leave it standing.
import { dirname } from 'node:path';
import { BIN, ok, run } from './process.js';
import { managedOptions, startServer } from './server.js';

export default async function setup({ provide }) {
  const server = await startServer(['--skip-networking', ...managedOptions()]);
  try {
    const db = `mysql://root@localhost/mysql?socket=${server.socket}`;
    const home = dirname(server.socket);
    await ok(run(process.execPath, [BIN, 'udf', 'install', '--db', db, '--home', home], { env: { HOME: home } }));
  } catch (error) {
    await server.stop();
    throw error;
  }
  provide('server', { socket: server.socket, plugins: server.plugins });
  return server.stop;
}
