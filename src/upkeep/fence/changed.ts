import { check } from '../../mysql/load/script.js';

/** The last check of either fence. */
export function checkUnchanged(condition: string): string[] {
  return check(
    condition,
    'the table was changed while it was copied so it is left as it is',
    'Run the same command again',
  );
}
