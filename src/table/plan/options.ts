// What the user may say about a table.
import { SilcaError } from '../../base/errors.js';
import { shellWord } from '../../base/wording.js';
import type { LineRange } from '../text/lines.js';
import type { DateOrder } from '../values/dates.js';
import type { Dialect } from '../text/dialect.js';
import { lookUpList } from '../names.js';
import type { DecimalMark } from '../values/numbers.js';
import { type Plan, TREATMENTS, type Treatment } from '../columns.js';

/** The lists hold column names, one to an item or several with commas between. */
export interface PlanOptions extends Partial<Record<Treatment, string[]>> {
  table?: string;
  /** These are kept as they are written, even if they look like numbers or dates. */
  text?: string[];
  /** Each is `name=expression`. */
  derive?: string[];
  dialect?: Partial<Dialect>;
  /** More lines to skip, by the path of the one file that has them. */
  skipLinesOf?: Record<string, LineRange[]>;
  decimalMark?: DecimalMark;
  dateOrder?: DateOrder;
  /** Rounds encrypted columns to this many decimals. */
  round?: number;
  /** Leaves room for the larger numbers of other files, as far as that costs no storage. */
  reusable?: boolean;
  /** The columns that join the table to others, by name. Each counts as a key, and has any treatment that is given. */
  keys?: Map<string, Treatment | undefined>;
  /** A finished plan. Nothing is inferred. */
  schema?: Plan;
}

/** The treatments that were asked for, by column. */
export function chooseTreatments(
  names: { name: string }[],
  options: PlanOptions,
): { treatments: Map<number, Treatment>; sealsRest: boolean } {
  const derived = (options.derive ?? []).map((definition) => ({ name: definition.split('=')[0].trim() }));
  // A real column of that name comes first, and so wins.
  const known = [...names, ...derived, { name: 'rest' }];
  const treatments = new Map<number, Treatment>();
  for (const treatment of TREATMENTS) {
    const columns = treatment === 'seal' ? known : known.slice(0, -1);
    for (const index of (options[treatment] ?? []).flatMap((list) => lookUpList(columns, list))) {
      const earlier = treatments.get(index) ?? (derived.includes(known[index]) ? 'encrypt' : treatment);
      if (earlier !== treatment) {
        const problem = `column ${known[index].name} is given both --${earlier} and --${treatment}`;
        throw new SilcaError('usage', problem, 'Choose one.');
      }
      treatments.set(index, treatment);
    }
  }
  return { treatments, sealsRest: treatments.has(known.length - 1) };
}

/** The columns that --text names. */
export function chooseTexts(
  names: { name: string }[],
  treatments: Map<number, Treatment>,
  { text = [] }: PlanOptions,
): Set<number> {
  const texts = new Set(text.flatMap((list) => lookUpList(names, list)));
  const clash = [...texts].find((index) => treatments.get(index) === 'encrypt');
  if (clash === undefined) return texts;
  const problem = `column ${names[clash].name} is given both --text and --encrypt, and only a number can be encrypted`;
  throw new SilcaError('usage', problem, `Protect it with --seal ${shellWord(names[clash].name)} instead.`);
}

/** Whether the user has said what is to become of any column. */
export function namesColumns(options: PlanOptions): boolean {
  const names = [...TREATMENTS, 'text', 'derive', 'round'] as const;
  return names.some((name) => [options[name] ?? []].flat().length > 0);
}
