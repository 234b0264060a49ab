// Where the port listens: on a socket that only its user can open, on loopback, or anywhere else with TLS.
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { chmod, lstat, readFile, rm } from 'node:fs/promises';
import { type AddressInfo, BlockList, type Server, connect } from 'node:net';
import { resolve } from 'node:path';
import { type SecureContext, createSecureContext } from 'node:tls';
import { SilcaError, errorCode, explain } from '../base/errors.js';
import { PRIVATE_FILE, ifPresent } from '../base/files.js';
import type { Shared } from './shared.js';

export interface ListenOptions {
  /** Give this or `port`. */
  socket?: string;
  /** With 0 the system chooses one. */
  port?: number;
  /** By default 127.0.0.1. */
  host?: string;
  /** The files of a certificate and its key, in PEM. */
  tls?: { cert: string; key: string };
}

export type Place = { socket: string } | { host: string; port: number };

/** Linux cuts a longer path short, and macOS an even shorter one. */
const LONGEST_SOCKET = 103;

const loopback = new BlockList();
loopback.addSubnet('127.0.0.0', 8);
loopback.addAddress('::1', 'ipv6');

function usage(problem: string, remedy: string): SilcaError {
  return new SilcaError('usage', problem, remedy);
}

async function contextOf({ cert, key }: Required<ListenOptions>['tls']): Promise<SecureContext> {
  const read = (path: string): Promise<Buffer> =>
    readFile(path).catch((error: unknown) => Promise.reject(explain(error, path)));
  const pair = { cert: await read(cert), key: await read(key) };
  try {
    return createSecureContext({ ...pair, minVersion: 'TLSv1.2' });
  } catch {
    throw usage(
      `${cert} and ${key} are not a certificate and its key`,
      'Give both in PEM, the key with no passphrase.',
    );
  }
}

export async function choosePlace(options: ListenOptions): Promise<{ place: Place; tls: Shared['tls'] }> {
  const { socket, port, host = '127.0.0.1' } = options;
  if ((socket === undefined) === (port === undefined) || (socket !== undefined && options.host !== undefined))
    throw usage('the port listens in one place', 'Give --socket PATH, or --port N.');
  const context = options.tls && (await contextOf(options.tls));
  if (socket !== undefined) {
    const path = resolve(socket);
    if (Buffer.byteLength(path) > LONGEST_SOCKET)
      throw usage(`${path} is too long for a socket`, 'Choose a shorter path.');
    return { place: { socket: path }, tls: context && { context, isRequired: false } };
  }
  if (port === undefined || !Number.isInteger(port) || port < 0 || port > 0xffff)
    throw usage(`${port} is not a port`, 'Give one from 1 to 65535.');
  const found = host === '' ? undefined : await lookup(host).catch(() => undefined);
  if (!found) throw usage(`there is no host named ${host}`, 'Give an address of this machine.');
  const isRequired = !loopback.check(found.address, found.family === 6 ? 'ipv6' : 'ipv4');
  if (isRequired && !context)
    throw usage(
      `on ${host}, decrypted rows would cross the network unprotected`,
      'Give --ssl-cert FILE and --ssl-key FILE, or leave out --host.',
    );
  return { place: { host: found.address, port }, tls: context && { context, isRequired } };
}

/** A port that was killed leaves its socket behind. Anything else at that path is left alone. */
async function removeIfDead(path: string): Promise<void> {
  if (!(await ifPresent(lstat(path)))?.isSocket()) return;
  const probe = connect(path);
  const failure = await once(probe, 'connect').then(() => undefined, errorCode);
  probe.destroy();
  if (failure === 'ECONNREFUSED') await rm(path);
}

/** Returns the place, with the port that the system has chosen. */
export async function listen(server: Server, place: Place): Promise<Place> {
  const label = 'socket' in place ? place.socket : `${place.host}:${place.port}`;
  try {
    if ('socket' in place) await removeIfDead(place.socket);
    await once(server.listen('socket' in place ? { path: place.socket } : place), 'listening');
    if (!('socket' in place)) return { ...place, port: (server.address() as AddressInfo).port };
    await chmod(place.socket, PRIVATE_FILE);
    return place;
  } catch (error) {
    server.close();
    if (errorCode(error) === 'EADDRINUSE') throw usage(`${label} is in use`, 'Stop what uses it, or choose another.');
    if (errorCode(error) === 'EADDRNOTAVAIL')
      throw usage(`${label} is not on this machine`, 'Give one of its addresses.');
    throw explain(error, label);
  }
}
