import { SilcaError } from '../base/errors.js';

export function refuse(problem: string, remedy: string): SilcaError {
  return new SilcaError('usage', problem, remedy);
}

/** For what the trusted side cannot work out as the server would. */
export function unsupported(what: string): SilcaError {
  return refuse(
    `${what} is not supported on protected values`,
    'Select the values that it takes, and apply it to the result. docs/queries.md lists what is supported.',
  );
}
