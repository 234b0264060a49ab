// From what a server or the driver says went wrong to what the user can do about it.
import { SilcaError, errorCode } from '../../base/errors.js';

/** An error as the protocol carries it. */
export interface ErrorReply {
  number: number;
  state: string;
  message: string;
}

/** An error from the server or the driver, with its code. */
export class DatabaseError extends SilcaError {
  constructor(
    readonly code: string | undefined,
    problem: string,
    remedy: string,
    readonly reply?: ErrorReply,
  ) {
    super('database', problem, remedy);
  }
}

/** How a failed check of load/script.ts reads in the server's error. */
const REFUSAL = /silca: (.*?)\. (.*\.)/;

export const REPEATED_KEY =
  'Nothing was loaded. Remove the rows that repeat a key. To replace rows that the table has already, pass --upsert.';

const OVERTAKEN =
  'A later load of this table has taken the place of this one. Run the same command again if it is still wanted.';

const CHECK_LOGIN =
  'Check the user, the password and the privileges. A password may be in SILCA_DB_PASSWORD, ~/.my.cnf or ~/.mylogin.cnf.';

const ALLOW_TLS = 'take ssl-mode=disabled out of the URL or the option file';

/** MariaDB, and MySQL for one account, answer a connection that lacks TLS just as they do a wrong password. */
const MAY_REQUIRE_TLS = `The server offers TLS and may require it: ${ALLOW_TLS}. Otherwise check the user and the password.`;

const HUNG_UP = /CONNECTION|EPIPE|ECONNRESET|SHUTDOWN/;

const REMEDIES: [code: RegExp, remedy: string][] = [
  [/SECURE_TRANSPORT_REQUIRED/, `The server requires TLS: ${ALLOW_TLS}.`],
  [/TOO_BIG_ROWSIZE/, 'Nothing was loaded. Split the columns between two files, and load two tables.'],
  [/(SPECIFIC_|TABLE|COLUMN)ACCESS_DENIED_ERROR$/, 'Have an administrator grant that privilege.'],
  [/ACCESS_DENIED_ERROR$/, CHECK_LOGIN],
  [
    /AUTH_SWITCH_PLUGIN|CLEAR_PASSWORD|NOT_SUPPORTED_AUTH/,
    'Use an account with caching_sha2_password or mysql_native_password, or leave out --db and pipe the script into the stock client.',
  ],
  [/DUP_ENTRY/, REPEATED_KEY],
  [
    /LOCK_DEADLOCK|ROLLBACK_DURING_COMMIT/,
    'Another writer came first, and nothing was changed. Run the same command again.',
  ],
  [
    /ERROR_DURING_COMMIT/,
    'Run the same command again once the cluster is whole. If the load is too large for it, split it.',
  ],
  [
    /RUN_HOOK_ERROR/,
    'Nothing was loaded. Split the file and load each part, or raise group_replication_transaction_size_limit. If the load is small, wait until the group is whole.',
  ],
  [/OPTION_PREVENTS_STATEMENT/, 'If this server is a replica, run the same command on its primary.'],
  [/UNKNOWN_COM_ERROR/, 'The node is cut off from its cluster. Run the same command on another, or once it is back.'],
  [
    /QUERY_INTERRUPTED/,
    'Someone killed it, or it gave way to another node of its cluster. Run the same command again.',
  ],
  [/BAD_DB/, 'Create the database, or correct its name in the URL.'],
  [/^(ENOENT|ECONNREFUSED|ENOTFOUND|EAI_AGAIN)$/, 'Check that the server is running, and the address in the URL.'],
  [
    /^ETIMEDOUT$|SILENT/,
    'Check that the server is running, and the address in the URL. If it is only slow, add ?connect-timeout=SECONDS.',
  ],
  [/NO_SSL_SUPPORT/, 'Have TLS turned on in the server. On a network that you trust, ssl-mode=disabled does without.'],
  [
    /SSL|TLS|CERT/,
    'Give the authority that signed its certificate with ?ssl-ca=FILE, and add ssl-mode=verify-ca if that lacks the host name. For TLS that does not check who answers, use ?ssl-mode=unverified.',
  ],
  [HUNG_UP, 'Run the same command again once the server is back.'],
];

/** The errors of an exchange that have a remedy of their own, by the driver's names for them. */
const SERVER_ERRORS: Partial<Record<number, string>> = {
  1053: 'ER_SERVER_SHUTDOWN',
  1142: 'ER_TABLEACCESS_DENIED_ERROR',
  1143: 'ER_COLUMNACCESS_DENIED_ERROR',
  1927: 'ER_CONNECTION_KILLED',
};

export function isHangUp(error: unknown): boolean {
  return error instanceof DatabaseError && HUNG_UP.test(error.code ?? '');
}

export function codedError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

/** An error packet as the driver would have reported it. */
export function serverError({ number, state, message }: ErrorReply): Error {
  return Object.assign(codedError(SERVER_ERRORS[number] ?? `ER_${number}`, message), {
    errno: number,
    sqlState: state,
  });
}

function replyIn({ errno, sqlState, message }: Error & { errno?: number; sqlState?: string }): ErrorReply | undefined {
  return errno !== undefined && sqlState ? { number: errno, state: sqlState, message } : undefined;
}

/** `hasPassedOverTls` says that the server offered TLS to a connection that does not use it. */
export function explainFailure(error: Error, label: string, hasPassedOverTls = false): SilcaError {
  const refusal = REFUSAL.exec(error.message);
  if (refusal) {
    const problem = `${label}: ${refusal[1]}`;
    return refusal[1].startsWith('wrong key')
      ? new SilcaError('key', problem, refusal[2])
      : new DatabaseError('SILCA', problem, refusal[2]);
  }
  const code = errorCode(error) ?? ((error as { fatal?: boolean }).fatal ? 'CONNECTION_CLOSED' : undefined);
  // The driver's advice on logging in is for programmers.
  const message = error.message.replace(/\. See TODO.*|, which sends the password.*/s, '').replace(/\p{Cc}/gu, ' ');
  const failure = (remedy: string): SilcaError =>
    new DatabaseError(code, `${label}: ${message || code}`, remedy, replyIn(error));
  if (code === 'ER_NO_SUCH_TABLE' && /\.silca_new_[\da-f]{16}_/.test(message)) return failure(OVERTAKEN);
  if (code === 'ER_ACCESS_DENIED_ERROR' && hasPassedOverTls) return failure(MAY_REQUIRE_TLS);
  return failure(
    REMEDIES.find(([pattern]) => pattern.test(code ?? ''))?.[1] ?? 'Correct that, and run the command again.',
  );
}
