// What a client is told when a statement fails.
import { SilcaError, errorCode, explain } from '../base/errors.js';
import { DatabaseError, type ErrorReply, isHangUp } from '../mysql/connect/failures.js';
import { WireError, isErrorName } from '../wire/errors.js';

const READ_ONLY = 'ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION';

/** These are about the port's own login, and a client would take them to be about its. */
const OF_LOGIN = ['ER_ACCESS_DENIED_ERROR', 'ER_CON_COUNT_ERROR', 'ER_BAD_DB_ERROR'];

export function readOnly(): WireError {
  return new WireError(READ_ONLY, 'The port only reads. To add or change rows, use `silca encrypt --upsert`.');
}

export function notOffered(what: string): WireError {
  return new WireError('ER_NOT_SUPPORTED_YET', `The port does not offer ${what}. docs/serve.md lists what it does.`);
}

/** Undefined for a fault of Silca's own. */
export function replyTo(thrown: unknown): ErrorReply | undefined {
  const error = explain(thrown);
  if (error instanceof WireError) return error;
  if (!(error instanceof SilcaError)) return undefined;
  const code = errorCode(error);
  const message = `${error.problem}. ${error.remedy}`;
  if (code === READ_ONLY) return readOnly();
  if (error instanceof DatabaseError && !code?.startsWith('SILCA')) {
    const isOfStatement = !isHangUp(error) && !OF_LOGIN.includes(code ?? '');
    if (isOfStatement && error.reply) return error.reply;
    if (code !== 'ER_NO_SUCH_TABLE') return new WireError('ER_CONNECT_TO_FOREIGN_DATA_SOURCE', message);
  }
  if (isErrorName(code)) return new WireError(code, message);
  if (error.kind === 'damaged') return new WireError('ER_CRASHED_ON_USAGE', message);
  return new WireError(error.kind === 'usage' ? 'ER_NOT_SUPPORTED_YET' : 'ER_UNKNOWN_ERROR', message);
}
