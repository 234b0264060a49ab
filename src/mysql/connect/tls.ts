// Whether a connection uses TLS, and what it asks of the server's certificate.
import type { SslOptions } from 'mysql2';
import { SilcaError } from '../../base/errors.js';
import { readText } from '../../base/files.js';

export interface Tls {
  /** Absent if there is to be none. */
  options?: SslOptions;
  /** Whether a server that has none will do. */
  isOptional: boolean;
}

/** In the stock client `required` checks nothing. Here it is `verify-identity`, and `unverified` checks nothing. */
const MODES = ['preferred', 'unverified', 'required', 'verify-ca', 'verify-identity', 'disabled'];

/** Each of these turns `preferred` into `verify-identity`. */
const IMPLYING = ['ssl', 'ssl-verify-server-cert', 'ssl-ca', 'ssl-cert'];

export async function resolveTls(option: (name: string) => string | undefined, isSocket: boolean): Promise<Tls> {
  const mode = option('ssl-mode')?.toLowerCase().replace('_', '-') ?? 'preferred';
  if (!MODES.includes(mode)) {
    throw new SilcaError('usage', 'there is no such ssl-mode', `Choose from: ${MODES.join(', ')}.`);
  }
  if (mode === 'disabled') return { isOptional: false };
  if (mode === 'preferred' && IMPLYING.every((name) => /^(0|off|false)$/i.test(option(name) ?? '0'))) {
    return { options: isSocket ? undefined : { rejectUnauthorized: false }, isOptional: true };
  }
  const read = async (name: string): Promise<string | undefined> => {
    const path = option(name);
    return path === undefined ? undefined : readText(path);
  };
  const own = { cert: await read('ssl-cert'), key: await read('ssl-key') };
  if (mode === 'unverified') return { options: { ...own, rejectUnauthorized: false }, isOptional: false };
  const ca = await read('ssl-ca');
  // A public authority will sign for anyone's own host, so only a named one can stand in for the check of the name.
  const verifyIdentity = mode !== 'verify-ca' || ca === undefined;
  return { options: { ...own, ca, rejectUnauthorized: true, verifyIdentity }, isOptional: false };
}
