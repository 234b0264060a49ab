// A beacon is a Unix socket that answers for as long as its process lives. A process id means nothing outside its own
// container, but the kernel connects any container that sees the folder, even to a process that is paused.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, renameSync } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { type Server, connect, createServer } from 'node:net';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { errorCode } from '../base/errors.js';

const BOOT_ID = '/proc/sys/kernel/random/boot_id';
const OPEN_FILES = '/proc/self/fd';

/** macOS allows 103 bytes, and Node would cut a longer path short. */
const MAX_SOCKET_PATH_BYTES = 103;

export function bootId(): string {
  return existsSync(BOOT_ID) ? readFileSync(BOOT_ID, 'latin1') : hostname();
}

/** Names the kernel and the mount. A beacon that was lit through any other is silent here, even while it lives. */
export async function reachOf(folder: string): Promise<string> {
  const { dev } = await stat(folder, { bigint: true });
  return createHash('sha256').update(`${bootId()} ${dev}`).digest('hex').slice(0, 12);
}

/** Calls `use` with a path to the file that is short enough for a socket. */
async function withSocketPath<T>(folder: string, name: string, use: (path: string) => Promise<T>): Promise<T> {
  const handle = await open(folder, 'r');
  try {
    const path = join(existsSync(OPEN_FILES) ? `${OPEN_FILES}/${handle.fd}` : folder, name);
    if (Buffer.byteLength(path) > MAX_SOCKET_PATH_BYTES) throw new Error('the path is too long for a socket');
    return await use(path);
  } finally {
    await handle.close();
  }
}

/** Gives undefined where the file system holds no sockets. `spareName` is used for a moment. */
export async function lightBeacon(folder: string, name: string, spareName: string): Promise<Server | undefined> {
  const server = createServer((caller) => caller.destroy()).unref();
  try {
    await withSocketPath(folder, spareName, (path) => once(server.listen({ path, exclusive: true }), 'listening'));
    // It gets its name only once it answers, so that it is never taken for dead.
    renameSync(join(folder, spareName), join(folder, name));
    return server.on('error', () => undefined);
  } catch {
    server.close();
    return undefined;
  }
}

export async function callBeacon(folder: string, name: string): Promise<'alive' | 'dead' | 'unknown'> {
  try {
    await withSocketPath(folder, name, async (path) => {
      const socket = connect(path);
      await once(socket, 'connect');
      socket.destroy();
    });
    return 'alive';
  } catch (error) {
    // A paused process answers no call, so they queue up until there is no more room.
    if (errorCode(error) === 'EAGAIN') return 'alive';
    return errorCode(error) === 'ECONNREFUSED' ? 'dead' : 'unknown';
  }
}
