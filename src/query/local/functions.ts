// Every operator and function that can be applied to a protected value.
// test/query/functions.db.test.js holds each to the server.
import { refuse, unsupported } from '../refusal.js';
import { BITS } from './bits.js';
import { CALENDAR } from './calendar.js';
import { CAST } from './cast.js';
import { CLOCK } from './clock.js';
import { DOCUMENTS } from './documents.js';
import type { Entries, Site } from './entry.js';
import { LOGIC } from './logic.js';
import { NUMBERS } from './numbers.js';
import { withOperandsOnce } from './once.js';
import { PATTERNS } from './patterns.js';
import { SEARCH } from './search.js';
import { TEXTS } from './texts.js';
import type { Value } from './values.js';

export const FUNCTIONS: Entries = {
  ...LOGIC,
  ...NUMBERS,
  ...BITS,
  ...TEXTS,
  ...SEARCH,
  ...PATTERNS,
  ...CALENDAR,
  ...CLOCK,
  ...DOCUMENTS,
  CAST,
};

/** A row is no value, but the comparisons take one apart. */
export function hasEntry(name: string): boolean {
  return name === 'ROW' || Object.hasOwn(FUNCTIONS, name);
}

/** Whether it is as well done here as by the server, on whatever readable values. The others refuse some. */
export function isSimple(name: string): boolean {
  return Object.hasOwn(LOGIC, name) || Object.hasOwn(NUMBERS, name);
}

export function applyFunction(args: Value[], site: Site): Value {
  const entry = FUNCTIONS[site.name];
  if (!entry) throw unsupported(site.name === 'ROW' ? 'a row of values, outside = and IN,' : site.name);
  const [least, most, translate] = entry;
  if (args.length < least) throw refuse(`${site.name} has too few arguments`, 'Check the call.');
  if (args.length > most) throw unsupported(`${site.name} with ${args.length} arguments`);
  return withOperandsOnce(args, (operands) => translate(operands, site));
}
