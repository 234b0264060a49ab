// Numbers and lists as messages spell them.
import { distance } from 'fastest-levenshtein';

export function count(n: number, noun: string): string {
  return `${grouped(n)} ${noun}${n === 1 ? '' : 's'}`;
}

export function grouped(n: number | bigint): string {
  return String(n).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function size(bytes: number): string {
  const step = Math.min(5, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  const amount = bytes / 1000 ** step;
  return `${amount.toFixed(step > 0 && amount < 10 ? 1 : 0)} ${['bytes', 'kB', 'MB', 'GB', 'TB', 'PB'][step]}`;
}

/** Text from a file, made safe and short enough to show. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}...` : text).replace(/\p{Cc}/gu, '?');
}

/** A flag's value as it has to be typed at a shell. */
export function shellWord(text: string): string {
  return /^[\w.,/=:@+-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** A remedy for a misspelt name. */
export function suggest(name: string, known: string[]): string {
  const away = (other: string): number => distance(name.toLowerCase(), other.toLowerCase());
  const nearest = known.toSorted((a, b) => away(a) - away(b)).at(0);
  if (nearest !== undefined && away(nearest) <= Math.max(2, name.length / 3)) return `Did you mean ${nearest}?`;
  return `Choose from: ${known.slice(0, 30).join(', ')}${known.length > 30 ? ', ...' : '.'}`;
}
