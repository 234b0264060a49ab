import { SilcaError } from '../base/errors.js';

/** The faults of a query that a server would find too, by MySQL's names for them. */
export type Fault =
  | 'ER_PARSE_ERROR'
  | 'ER_BAD_FIELD_ERROR'
  | 'ER_NON_UNIQ_ERROR'
  | 'ER_SUBQUERY_NO_1_ROW'
  | 'ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION';

export function refuse(problem: string, remedy: string, code?: Fault): SilcaError {
  return Object.assign(new SilcaError('usage', problem, remedy), code && { code });
}

/** For what the trusted side cannot work out as the server would. */
export function unsupported(what: string): SilcaError {
  return refuse(
    `${what} is not supported on protected values`,
    'Select the values that it takes, and apply it to the result. docs/queries.md lists what is supported.',
  );
}
