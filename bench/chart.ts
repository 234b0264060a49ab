// Grouped horizontal bars, as SVG.
import { figure } from './tables.js';

/** A chart with fewer series leaves out the second. */
const COLOURS = ['#8a8f98', '#e69f00', '#0072b2', '#9ecae1'];
const [WIDTH, LEFT, RIGHT, TOP, BAR, GAP] = [760, 170, 70, 64, 14, 12];

export interface Chart {
  title: string;
  unit: string;
  series: string[];
  /** Maps each label to a value for each of the series. An undefined value gets no bar. */
  groups: Record<string, (number | undefined)[]>;
  isLog?: boolean;
}

function text(x: number, y: number, content: string, attributes = ''): string {
  return `<text x="${x.toFixed(1)}" y="${y}" ${attributes}>${content}</text>`;
}

function axis(values: number[], isLog: boolean): { ticks: number[]; share: (value: number) => number } {
  const most = Math.max(...values);
  if (isLog) {
    const [low, high] = [Math.ceil(Math.log10(Math.min(...values))) - 1, Math.ceil(Math.log10(most))];
    const ticks = Array.from({ length: high - low + 1 }, (_, i) => 10 ** (low + i));
    return { ticks, share: (value) => (Math.log10(value) - low) / (high - low) };
  }
  const step = [1, 2, 5, 10]
    .map((n) => n * 10 ** Math.floor(Math.log10(most / 5)))
    .find((n) => n * 6 >= most) as number;
  const ticks = Array.from({ length: Math.ceil(most / step) + 1 }, (_, i) => Number((i * step).toPrecision(3)));
  return { ticks, share: (value) => value / ticks[ticks.length - 1] };
}

export function barChart({ title, unit, series, groups, isLog = false }: Chart): string {
  const colours = series.length < COLOURS.length ? COLOURS.toSpliced(1, 1) : COLOURS;
  const rows = Object.entries(groups).map(([label, values]): [string, number[][]] => [
    label,
    values.flatMap((value, i) => (value === undefined ? [] : [[i, value]])),
  ]);
  const { ticks, share } = axis(
    rows.flatMap(([, bars]) => bars.map(([, value]) => value)),
    isLog,
  );
  const x = (value: number): number => LEFT + share(value) * (WIDTH - LEFT - RIGHT);

  let y = TOP;
  const bars = rows.flatMap(([label, values]) => {
    const parts = [text(LEFT - 8, y + (values.length * BAR) / 2 + 4, label, 'text-anchor="end"')];
    for (const [i, value] of values) {
      parts.push(
        `<rect x="${LEFT}" y="${y}" width="${(x(value) - LEFT).toFixed(1)}" height="${BAR - 2}" fill="${colours[i]}"/>`,
      );
      parts.push(text(x(value) + 4, y + 10, figure(value), 'font-size="11"'));
      y += BAR;
    }
    y += GAP;
    return parts;
  });
  const grid = ticks.flatMap((tick) => [
    `<path d="M${x(tick).toFixed(1)} ${TOP - 6}V${y - 4}" stroke="#e3e5e8"/>`,
    text(x(tick), y + 10, tick.toLocaleString('en'), 'text-anchor="middle" font-size="11"'),
  ]);
  const legend = series.flatMap((name, i) => [
    `<rect x="${16 + i * 185}" y="34" width="12" height="12" fill="${colours[i]}"/>`,
    text(34 + i * 185, 44, name),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y + 40}" font-family="sans-serif" font-size="12" fill="#1b1f24">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(16, 22, title, 'font-size="14" font-weight="bold"'),
    ...legend,
    ...grid,
    ...bars,
    text((LEFT + WIDTH - RIGHT) / 2, y + 30, `${unit}${isLog ? ', logarithmic' : ''}`, 'text-anchor="middle"'),
    '</svg>\n',
  ].join('\n');
}
