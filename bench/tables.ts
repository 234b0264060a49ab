// Figures as Markdown.
import type { Timing } from './measure.js';

export function figure(n: number): string {
  return n >= 1000 ? Math.round(n).toLocaleString('en') : n.toPrecision(n >= 10 ? 3 : 2);
}

export function ratio(a: number, b: number): string {
  return `${(a / b).toPrecision(3)}x`;
}

export function table(header: string[], rows: (string | number)[][]): string {
  return [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** A command, and perhaps the one that it is set against. */
export type TimingRow = [name: string, timing: Timing, baseline?: [name: string, timing: Timing]];

export function timingTable(rows: TimingRow[]): string {
  const optional = (value: number | undefined): string => (value === undefined ? '' : figure(value));
  const cells = ([name, { seconds, offlineSeconds, megabytes }, baseline]: TimingRow): string[] => [
    name,
    figure(seconds),
    baseline ? `${ratio(seconds, baseline[1].seconds)} ${baseline[0]}` : '',
    optional(offlineSeconds),
    optional(megabytes),
  ];
  return table(['', 'seconds', 'that is', 'offline seconds', 'peak MB'], rows.map(cells));
}
