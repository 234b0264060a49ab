// What all the runs of a table have in common. Their digits, decimals and lengths may differ.
import { type Column, STATES, isDerived } from '../table/columns.js';
import { fold } from '../table/names.js';

function derivationOf(column: Column): string | undefined {
  return isDerived(column) ? fold(column.derive) : undefined;
}

function changeOf(before: Column, now: Column): string | undefined {
  const { name } = before;
  if (fold(now.name) !== fold(name)) return `column ${now.name} stands where ${name} was`;
  if (now.treatment !== before.treatment)
    return `column ${name} was ${STATES[before.treatment]}, and is ${STATES[now.treatment]}`;
  if (now.type !== before.type) return `column ${name} was a ${before.type}, and is a ${now.type}`;
  if (now.rule !== before.rule) return `column ${name} has another rule for its fingerprints`;
  return derivationOf(now) === derivationOf(before) ? undefined : `column ${name} is derived in another way`;
}

/** The first difference, for a message. */
export function changeBetween(before: Column[], now: Column[]): string | undefined {
  const changes = before.map((column, i) =>
    i < now.length ? changeOf(column, now[i]) : `column ${column.name} is gone`,
  );
  const added = now.slice(before.length).map(({ name }) => `column ${name} is new`);
  return [...changes, ...added].find((change) => change !== undefined);
}
