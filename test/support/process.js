import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = `${ROOT}bin/run.js`;

/** Starts a program. `done` gives its exit code, signal and output. With `input: null` its stdin stays open. */
export function start(command, args, { input = '', env, stdout = 'pipe', ...options } = {}) {
  // Nothing of the user's may reach a test: no home, passphrase, password or certificate.
  const clean = Object.entries(process.env).filter(
    ([name]) => !/^(SILCA_|MYSQL_|MARIADB_|NODE_EXTRA_CA_CERTS)/.test(name),
  );
  const child = spawn(command, args, {
    ...options,
    stdio: ['pipe', stdout, 'pipe'],
    env: { ...Object.fromEntries(clean), ...env },
  });
  const [out, err] = [[], []];
  child.stdout?.on('data', (piece) => out.push(piece));
  child.stderr.on('data', (piece) => err.push(piece));
  child.stdin.on('error', () => {});
  if (input !== null) child.stdin.end(input);
  child.done = new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (code, signal) => {
      const bytes = Buffer.concat(out);
      resolve({ code, signal, bytes, stdout: bytes.toString(), stderr: Buffer.concat(err).toString() });
    });
  });
  return child;
}

export const run = (command, args, options) => start(command, args, options).done;

/** Throws unless the program succeeded. */
export async function ok(running) {
  const result = await running;
  if (result.code !== 0) throw new Error(`exit ${result.code ?? result.signal}: ${result.stderr}`);
  return result;
}
