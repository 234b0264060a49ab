// Logging in with mysql2. All that Silca knows of the driver's insides is here, which is why its version is pinned.
import type { Socket } from 'node:net';
import type { Connection, SslOptions } from 'mysql2';
import { errorCode } from '../../base/errors.js';
import type { Address } from './address.js';
import { explainFailure } from './failures.js';

/** The bit of a server's capabilities that offers TLS. */
const CLIENT_SSL = 0x800;

export function socketOf(connection: Connection): Socket {
  return (connection as Connection & { stream: Socket }).stream;
}

function offersTls(connection: Connection): boolean {
  return ((connection as Connection & { serverCapabilityFlags: number }).serverCapabilityFlags & CLIENT_SSL) !== 0;
}

async function attempt(address: Address, ssl: SslOptions | undefined, loadsData: boolean): Promise<Connection> {
  const { createConnection } = await import('mysql2');
  const { place, user, password, database, tls } = address;
  const connection = createConnection({
    ...{ ...place, user, password, database, ssl },
    connectTimeout: address.patienceMs,
    // With no TLS, caching_sha2_password needs the server's RSA key. Asking for it trusts whoever answers, as all the
    // rest of such a connection does.
    allowPublicKeyRetrieval: true,
    charset: 'UTF8MB4_GENERAL_CI',
    // An exchange sends its statement with no attributes.
    flags: ['-CLIENT_QUERY_ATTRIBUTES', ...(loadsData ? [] : ['-LOCAL_FILES'])],
    rowsAsArray: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
    dateStrings: true,
    jsonStrings: true,
  });
  // A failure while idle shows at the next query.
  connection.on('error', () => undefined);
  // The driver names no host to TLS when it is given an IP address, and Node would check the certificate against
  // "localhost". This is where Node looks next.
  Object.assign(socketOf(connection), { _host: place.host });
  // The driver has no optional TLS, but looks at this setting only once the server has said what it offers.
  if (ssl && tls.isOptional)
    Object.defineProperty(connection.config, 'ssl', { get: () => offersTls(connection) && ssl });
  try {
    await new Promise<void>((resolve, reject) => connection.connect((error) => (error ? reject(error) : resolve())));
    return connection;
  } catch (error) {
    socketOf(connection).destroy();
    throw explainFailure(error as Error, address.label, offersTls(connection) && !ssl && !tls.isOptional);
  }
}

export async function logIn(address: Address, loadsData: boolean): Promise<Connection> {
  try {
    return await attempt(address, address.tls.options, loadsData);
  } catch (error) {
    // An old server may offer only versions of TLS that Node refuses.
    if (!address.tls.isOptional || errorCode(error) !== 'HANDSHAKE_SSL_ERROR') throw error;
    return attempt(address, undefined, loadsData);
  }
}
