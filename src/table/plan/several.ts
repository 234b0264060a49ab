// The first pass over a table that comes in several files. Each is settled by itself, and then they are added up.
import { SilcaError } from '../../base/errors.js';
import { mentionedIn, namesFor } from '../names.js';
import { type Part, type Parts, gatherRemarks } from '../parts.js';
import { note } from '../remark.js';
import type { Field } from '../source.js';
import type { DateOrder } from '../values/dates.js';
import type { DecimalMark } from '../values/numbers.js';
import { keepAsText } from '../values/remedies.js';
import { type FirstPass, type FirstPassOptions, firstPass } from './first-pass.js';
import type { PlanOptions } from './options.js';
import { type ColumnProfile, type Profile, addColumns, valuesIn } from './profile.js';
import { totalRemarks } from './totals.js';

/** One column of one file. */
interface Share {
  part: Part;
  field: Field;
  profile: ColumnProfile;
  mark?: DecimalMark;
  order?: DateOrder;
}

/** Also tells each part how it spells its values. */
export async function passOverParts(source: Parts, options: PlanOptions & FirstPassOptions): Promise<FirstPass> {
  const { parts } = source;
  const passes: FirstPass[] = [];
  for (const part of parts) {
    passes.push(await firstPass(part.source, options));
    await part.source.pause?.();
  }
  const names = namesFor(source.fields.map(({ name }) => name));
  const texts = (options.text ?? []).flatMap((list) => mentionedIn(names, list));
  const columns = names.map(({ name }, column) => {
    const shares = parts.map((part, i) => shareOf(part, passes[i], part.order[column]));
    if (!texts.includes(column)) checkKinds(name, shares);
    return settle(shares, options.dateOrder);
  });
  parts.forEach((part, i) => {
    part.spellings = columns.map((shares) => ({ decimalMark: shares[i].mark, order: shares[i].order }));
  });

  const sum = (count: 'rows' | 'chunks'): number => passes.reduce((total, { profile }) => total + profile[count], 0);
  const profile: Profile = {
    rows: sum('rows'),
    chunks: sum('chunks'),
    encodings: [...new Set(passes.flatMap((pass) => pass.profile.encodings))],
    columns: columns.map((shares) => shares.map(settledProfile).reduce(addColumns)),
  };
  const byPosition = note('It has no header, so its columns go by position.');
  const remarks = gatherRemarks(
    passes.map((pass) => {
      const lacksHeader = source.dialect.header && !pass.source.dialect.header;
      return [
        pass.source.name,
        [...totalRemarks(pass.source, pass.profile.totalLines), ...(lacksHeader ? [byPosition] : [])],
      ];
    }),
  );
  return { source, profile, marks: columns.map(markOf), remarks };
}

function shareOf(part: Part, { profile, marks }: FirstPass, index: number): Share {
  const own = profile.columns[index];
  const share: Share = { part, field: part.source.fields[index], profile: own, mark: marks[index] };
  if (own.dayFirst > 0 !== own.monthFirst > 0) share.order = own.dayFirst > 0 ? 'dmy' : 'mdy';
  return share;
}

function kindOf({ field: { type }, profile }: Share): string | undefined {
  if (type === 'timestamp') return 'text';
  if (type === 'text' || type === 'bytes') return type;
  if (type !== undefined) return `${type}s`;
  const values = valuesIn(profile);
  if (values === 0) return undefined;
  if (2 * (profile.numbers + profile.contrary) >= values) return 'numbers';
  return 2 * profile.dates > values ? 'dates' : 'text';
}

/** Added up, a large file of words would turn the numbers of a small one into readable text. */
function checkKinds(name: string, shares: Share[]): void {
  const [first, ...others] = shares.filter((share) => kindOf(share) !== undefined);
  const odd = others.find((share) => kindOf(share) !== kindOf(first));
  if (!odd) return;
  throw new SilcaError(
    'input',
    `${odd.part.source.name}: column ${name} holds ${kindOf(odd)}, and in ${first.part.source.name} it holds ${kindOf(first)}`,
    `Mend the file that is wrong, or keep the column as text with ${keepAsText(name)}.`,
  );
}

/** A file that does not show its own decimal mark or date order follows those with its delimiter, if they agree. */
function settle(shares: Share[], givenOrder: DateOrder | undefined): Share[] {
  const kinOf = ({ part: { source } }: Share): string => `${source.format} ${source.dialect.delimiter}`;
  const agreed = <Setting extends 'mark' | 'order'>(kin: string, setting: Setting): Share[Setting] | undefined => {
    const seen = new Set(shares.filter((share) => kinOf(share) === kin).map((share) => share[setting]));
    seen.delete(undefined);
    return seen.size === 1 ? [...seen][0] : undefined;
  };
  const kins = [...new Set(shares.map(kinOf))];
  const customs = new Map(kins.map((kin) => [kin, { mark: agreed(kin, 'mark'), order: agreed(kin, 'order') }]));
  return shares.map((share) => {
    const custom = customs.get(kinOf(share));
    // A file with no mark was profiled with a point, so only that can be borrowed.
    const borrowed = custom?.mark === '.' ? custom.mark : undefined;
    return { ...share, mark: share.mark ?? borrowed, order: share.order ?? givenOrder ?? custom?.order };
  });
}

/** Once a file's order is known, its dates no longer bear on that of the table. */
function settledProfile({ profile, order }: Share): ColumnProfile {
  const fits = order !== undefined && (order === 'dmy' ? profile.monthFirst : profile.dayFirst) === 0;
  return fits ? { ...profile, dayFirst: 0, monthFirst: 0, eitherOrder: 0 } : profile;
}

/** The table has no mark while a file that needs one has none, which gets that file a second look. */
function markOf(shares: Share[]): DecimalMark | undefined {
  if (shares.some(({ mark, profile }) => mark === undefined && profile.unsure > 0)) return undefined;
  return shares.find(({ mark }) => mark !== undefined)?.mark;
}
