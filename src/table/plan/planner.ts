// Makes the plan for a table: from the file and the flags, or from a schema.
import { within } from '../../base/errors.js';
import type { Parameters } from '../../engine/parameters.js';
import { type Plan, type Treated, isEncrypted } from '../columns.js';
import { type Named, isKeyName } from '../names.js';
import { Parts } from '../parts.js';
import type { Remark } from '../remark.js';
import type { Source } from '../source.js';
import { UTF8 } from '../text/encoding.js';
import { confine, deriveColumn, fillLanes, leaveHeadroom } from './digits.js';
import { type FirstPass, type FirstPassOptions, firstPass } from './first-pass.js';
import { followSchema } from './follow.js';
import type { Inference } from './infer.js';
import { reportMisfits } from './misfits.js';
import { nameColumns, nameTable } from './naming.js';
import { type PlanOptions, chooseTexts, chooseTreatments } from './options.js';
import {
  NO_PRECEDENT,
  type Precedent,
  type PrecedentOf,
  doubtsAbout,
  inferAfter,
  inheritedDerivations,
  remarkOnDoubt,
  remarkOnNested,
} from './precedent.js';
import type { Profile } from './profile.js';
import { remarksOn } from './remarks.js';
import { passOverParts } from './several.js';
import { totalRemarks } from './totals.js';
import { tpchColumns, tpchTableWith } from './tpch.js';

export interface Planned {
  plan: Plan;
  /** The profile of the whole table, if that has been read. */
  profile?: Profile;
  precedent?: Precedent;
  /** The names of the columns that are readable though the user has not said so. */
  readableUnasked?: string[];
  doubts?: Treated[];
  remarks: Remark[];
}

export async function makePlan(
  source: Source,
  parameters: Parameters,
  options: PlanOptions & FirstPassOptions,
  precedentOf?: PrecedentOf,
): Promise<Planned> {
  if (options.schema)
    return { plan: followSchema(source, options.schema, parameters, options), remarks: source.remarks };
  const found = await (source instanceof Parts ? passOverParts(source, options) : firstPass(source, options));
  const { profile } = found;
  const { names, remarks } = nameColumns(found, options.table);
  const table = nameTable(source, names, options.table);
  const precedent = (await precedentOf?.(table)) ?? NO_PRECEDENT;
  const inferences = within(source.name, () => inferColumns(found, names, options, precedent));
  const columns = inferences.map(({ column }) => column);
  const isAsked = (options.derive ?? []).length > 0;
  const definitions = options.derive && isAsked ? options.derive : inheritedDerivations(precedent, columns);
  // The server learns a derived column's digits. If it chose the expression, they must owe nothing to the values.
  const isInherited = !isAsked && definitions.length > 0;
  const magnitudeOf = (i: number): number =>
    isInherited ? 10 ** profile.columns[i].digits : profile.columns[i].magnitude;
  const magnitudes = new Map(columns.map(({ name }, i) => [name, magnitudeOf(i)]));
  for (const definition of definitions) columns.push(deriveColumn(definition, columns, magnitudes));

  let isSuspect = inferences.some((inference) => inference.isSuspect);
  isSuspect ||= profile.encodings.some((verdict) => verdict !== 'ascii' && verdict !== UTF8);
  for (const column of columns.filter(isEncrypted)) {
    if (!source.isRereadable) leaveHeadroom(column, parameters);
    else if (options.reusable) fillLanes(column, parameters);
    if (!confine(column, parameters, magnitudes.get(column.name) ?? 0)) isSuspect = true;
  }
  if (isSuspect) await reportMisfits(source, columns, parameters);
  const named = chooseTreatments(names, options).treatments;
  const readableUnasked = columns.flatMap(({ name, treatment }, i) =>
    treatment === 'clear' && !named.has(i) ? name : [],
  );
  const doubts = doubtsAbout(precedent, readableUnasked);
  const standings = inferences.map(({ isChosen }, i) => ({ isChosen, isKey: isKey(names[i], options) }));
  return {
    plan: { table, dialect: source.dialect, columns },
    profile: source.isRereadable ? profile : undefined,
    precedent,
    readableUnasked,
    doubts,
    remarks: [
      ...source.remarks,
      ...remarks,
      ...inferences.flatMap((inference) => inference.remarks),
      ...(found.remarks ?? totalRemarks(source, profile.totalLines)),
      ...remarksOn(columns, profile.columns.slice(0, names.length), source, standings),
      ...doubts.map(remarkOnDoubt),
      ...names.flatMap(({ name }, i) =>
        source.fields[i].holdsNumbers && readableUnasked.includes(name) ? remarkOnNested(name) : [],
      ),
    ],
  };
}

function isKey({ name }: Named, { keys }: PlanOptions): boolean {
  return isKeyName(name) || keys?.has(name) === true;
}

function inferColumns(
  { source, profile, marks }: FirstPass,
  names: Named[],
  options: PlanOptions,
  precedent: Precedent,
): (Inference & { isChosen: boolean })[] {
  const tpch = tpchTableWith(names.map(({ name }) => name));
  const { treatments, sealsRest } = chooseTreatments(names, options);
  const texts = chooseTexts(names, treatments, options);
  const { fields } = source;
  const others = sealsRest ? 'seal' : 'clear';
  const choices = { ...options, numbers: options.encrypt?.length ? others : 'encrypt', others } as const;
  return names.map((named, i) => {
    const evidence = {
      ...named,
      field: fields[i],
      profile: profile.columns[i],
      decimalMark: marks[i],
      declared: tpch ? tpchColumns(tpch)[i] : undefined,
      isComplete: source.isRereadable,
      isKey: isKey(named, options),
    };
    const treatment = treatments.get(i) ?? options.keys?.get(named.name);
    return inferAfter(precedent, evidence, { ...choices, treatment, isText: texts.has(i) });
  });
}
