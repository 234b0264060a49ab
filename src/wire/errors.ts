// The errors that the port gives, by MySQL's names, numbers and SQL states.
import type { ErrorReply } from '../mysql/connect/failures.js';

const ERRORS = {
  ER_CON_COUNT_ERROR: [1040, '08004'],
  ER_HANDSHAKE_ERROR: [1043, '08S01'],
  ER_DBACCESS_DENIED_ERROR: [1044, '42000'],
  ER_ACCESS_DENIED_ERROR: [1045, '28000'],
  ER_UNKNOWN_COM_ERROR: [1047, '08S01'],
  ER_NON_UNIQ_ERROR: [1052, '23000'],
  ER_SERVER_SHUTDOWN: [1053, '08S01'],
  ER_BAD_FIELD_ERROR: [1054, '42S22'],
  ER_PARSE_ERROR: [1064, '42000'],
  ER_EMPTY_QUERY: [1065, '42000'],
  ER_NO_SUCH_THREAD: [1094, 'HY000'],
  ER_UNKNOWN_ERROR: [1105, 'HY000'],
  ER_UNKNOWN_CHARACTER_SET: [1115, '42000'],
  ER_NO_SUCH_TABLE: [1146, '42S02'],
  ER_NET_PACKET_TOO_LARGE: [1153, '08S01'],
  ER_NET_PACKETS_OUT_OF_ORDER: [1156, '08S01'],
  ER_CRASHED_ON_USAGE: [1194, 'HY000'],
  ER_WRONG_ARGUMENTS: [1210, 'HY000'],
  ER_LOCK_DEADLOCK: [1213, '40001'],
  ER_WRONG_VALUE_FOR_VAR: [1231, '42000'],
  ER_NOT_SUPPORTED_YET: [1235, '42000'],
  ER_SUBQUERY_NO_1_ROW: [1242, '21000'],
  ER_UNKNOWN_STMT_HANDLER: [1243, 'HY000'],
  ER_UNKNOWN_COLLATION: [1273, 'HY000'],
  ER_INVALID_CHARACTER_STRING: [1300, 'HY000'],
  ER_QUERY_INTERRUPTED: [1317, '70100'],
  ER_CONNECT_TO_FOREIGN_DATA_SOURCE: [1429, 'HY000'],
  ER_MAX_PREPARED_STMT_COUNT_REACHED: [1461, '42000'],
  ER_DATA_OUT_OF_RANGE: [1690, '22003'],
  ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION: [1792, '25006'],
  ER_MALFORMED_PACKET: [1835, 'HY000'],
  ER_QUERY_TIMEOUT: [3024, 'HY000'],
  ER_SECURE_TRANSPORT_REQUIRED: [3159, 'HY000'],
} as const;

type ErrorName = keyof typeof ERRORS;

export function isErrorName(name: string | undefined): name is ErrorName {
  return name !== undefined && Object.hasOwn(ERRORS, name);
}

/** Its message goes to the client, and to no log. */
export class WireError extends Error implements ErrorReply {
  readonly number: number;
  readonly state: string;

  constructor(
    readonly code: ErrorName,
    message: string,
  ) {
    super(message);
    [this.number, this.state] = ERRORS[code];
  }
}
