// Makes the plan for a table: from the file and the flags, or from a schema.
import { within } from '../../base/errors.js';
import type { Parameters } from '../../engine/parameters.js';
import { type Column, type Plan, isDerived, isEncrypted } from '../columns.js';
import { type Named, fold } from '../names.js';
import { Parts } from '../parts.js';
import { type Remark, type Source } from '../source.js';
import { UTF8 } from '../text/encoding.js';
import { confine, deriveColumn, fillLanes, leaveHeadroom } from './digits.js';
import { type FirstPass, type FirstPassOptions, firstPass } from './first-pass.js';
import { followSchema } from './follow.js';
import { type Inference, inferColumn } from './infer.js';
import { reportMisfits } from './misfits.js';
import { nameColumns, nameTable } from './naming.js';
import { type PlanOptions, chooseTexts, chooseTreatments } from './options.js';
import type { Profile } from './profile.js';
import { remarksOn, totalRemarks } from './remarks.js';
import { passOverParts } from './several.js';
import { tpchColumns, tpchTableWith } from './tpch.js';

export interface Planned {
  plan: Plan;
  /** The profile of the whole table, if that has been read. */
  profile?: Profile;
  remarks: Remark[];
}

/** With `like`, the columns of a table that exists, those say what becomes of the file's. */
export async function makePlan(
  source: Source,
  parameters: Parameters,
  options: PlanOptions & FirstPassOptions,
  like?: Column[],
): Promise<Planned> {
  if (options.schema)
    return { plan: followSchema(source, options.schema, parameters, options), remarks: source.remarks };
  const found = await (source instanceof Parts ? passOverParts(source, options) : firstPass(source, options));
  const { profile } = found;
  const { names, remarks } = nameColumns(found, options.table);
  const table = nameTable(source, names, options.table);
  const inferences = within(source.name, () => inferColumns(found, names, options, like));
  // The server learns a derived column's digits. If it chose the expression, they must owe nothing to the values.
  const magnitudeOf = (i: number): number => (like ? 10 ** profile.columns[i].digits : profile.columns[i].magnitude);
  const magnitudes = new Map(inferences.map(({ column }, i) => [column.name, magnitudeOf(i)]));
  const definitions = like?.filter(isDerived).map(({ name, derive }) => `${name}=${derive}`) ?? options.derive ?? [];
  const columns = inferences.map(({ column }) => column);
  for (const definition of definitions) columns.push(deriveColumn(definition, columns, magnitudes));

  let isSuspect = inferences.some((inference) => inference.isSuspect);
  isSuspect ||= profile.encodings.some((verdict) => verdict !== 'ascii' && verdict !== UTF8);
  for (const column of columns.filter(isEncrypted)) {
    if (!source.isRereadable) leaveHeadroom(column, parameters);
    else if (options.reusable) fillLanes(column, parameters);
    if (!confine(column, parameters, magnitudes.get(column.name) ?? 0)) isSuspect = true;
  }
  if (isSuspect) await reportMisfits(source, columns, parameters);
  return {
    plan: { table, dialect: source.dialect, columns },
    profile: source.isRereadable ? profile : undefined,
    remarks: [
      ...source.remarks,
      ...remarks,
      ...inferences.flatMap((inference) => inference.remarks),
      ...(found.remarks ?? totalRemarks(profile)),
      ...remarksOn(columns, profile.columns.slice(0, names.length), source, (i) => inferences[i].isChosen),
    ],
  };
}

function inferColumns(
  { source, profile, marks }: FirstPass,
  names: Named[],
  options: PlanOptions,
  like: Column[] = [],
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
    };
    const model = like.find((column) => !isDerived(column) && fold(column.name) === fold(named.name));
    const inference = inferColumn(evidence, {
      ...choices,
      treatment: treatments.get(i),
      isText: texts.has(i),
      like: model,
    });
    return { ...inference, isChosen: treatments.has(i) || model !== undefined };
  });
}
