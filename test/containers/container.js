// Containers as the kernel makes them: namespaces for users, mounts and processes, and a layered file system.
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BIN, scratch, start } from '../support/index.js';

export const SILCA = `${process.execPath} ${BIN}`;

const NAMESPACES = ['--map-root-user', '--mount', '--pid', '--fork', '--mount-proc', '--kill-child'];
const MOUNTS = { overlay: 'mount -t overlay overlay -o userxattr', 'fuse-overlayfs': 'fuse-overlayfs' };

/** Starts a shell script as process 1. `signal` reaches that process from outside. */
export function contained(script, options) {
  const child = start('unshare', [...NAMESPACES, 'sh', '-e', '-c', script], options);
  const firstProcess = () => Number(readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8'));
  return Object.assign(child, { signal: (name) => process.kill(firstProcess(), name) });
}

/** A container whose home is a writable layer over `image`. Each `run` starts it anew, and keeps that layer. */
export function containerOf(image, driver = 'overlay') {
  const [layer, work, home] = ['layer', 'work', 'home'].map((name) => join(scratch(), name));
  for (const folder of [layer, work, home]) mkdirSync(folder);
  const mount = `${MOUNTS[driver]} -o lowerdir=${image},upperdir=${layer},workdir=${work} ${home}`;
  const run = (script, options) => contained(`${mount}\n${script}`, { ...options, env: { SILCA_HOME: home } }).done;
  return { layer, run };
}
