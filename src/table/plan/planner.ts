// Makes the plan for a table: from the file and the flags, or from a schema.
import type { Parameters } from '../../engine/parameters.js';
import { SilcaError, within } from '../../base/errors.js';
import { count } from '../../base/wording.js';
import { isDate } from '../values/dates.js';
import { UTF8 } from '../text/encoding.js';
import { type Inference, inferColumn } from './infer.js';
import { checkTableName, columnNames, lookUp, tableNameOf } from '../names.js';
import { isNumber } from '../values/numbers.js';
import { type PlanOptions, chooseTreatments } from './options.js';
import { type Column, type Plan, TREATMENTS, fileWidth, isEncrypted } from '../columns.js';
import type { Profile } from './profile.js';
import { confine, deriveColumn, fillLanes, leaveHeadroom } from './digits.js';
import type { Source } from '../source.js';
import { type FirstPass, type FirstPassOptions, firstPass } from './first-pass.js';
import { tpchColumns, tpchTableOf, tpchTableWith } from './tpch.js';
import { reportMisfits } from './misfits.js';

export interface Planned {
  plan: Plan;
  /** The profile of the whole table, if that has been read. */
  profile?: Profile;
  notes: string[];
}

export async function makePlan(
  source: Source,
  parameters: Parameters,
  options: PlanOptions & FirstPassOptions,
): Promise<Planned> {
  if (options.schema) return followSchema(source, options.schema, parameters, options);
  const found = await firstPass(source, options, []);
  const { profile } = found;
  const { headers, table, notes } = nameColumns(found, options.table);
  const inferences = within(source.name, () => inferColumns(found, headers, options));
  const magnitudes = new Map(inferences.map(({ column }, i) => [column.name, profile.columns[i].magnitude]));
  const columns = inferences.map(({ column }) => column);
  for (const definition of options.derive ?? []) columns.push(deriveColumn(definition, columns, magnitudes));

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
    notes: [
      ...source.remarks.map(({ text }) => text),
      ...notes,
      ...inferences.flatMap((inference) => inference.notes),
      ...remarksOn(profile, columns),
    ],
  };
}

function remarksOn({ columns: profiles, totalLine }: Profile, columns: Column[]): string[] {
  const marked = profiles.map(({ nullMarks }, i) =>
    i < fileWidth(columns) && columns[i].type !== 'text' ? nullMarks : 0,
  );
  const marks = marked.reduce((sum, n) => sum + n);
  return [
    ...(marks > 0 ? [`Read ${count(marks, 'missing-value mark')}, such as NA, as NULL.`] : []),
    ...(totalLine
      ? [`Line ${totalLine} looks like a total, which sums would count twice. If so, pass --skip-lines ${totalLine}.`]
      : []),
  ];
}

function nameColumns(
  { source, profile }: FirstPass,
  given?: string,
): { headers: string[]; table: string; notes: string[] } {
  const head = { names: source.fields.map(({ name }) => name), dialect: source.dialect };
  // A separator at the end of each line makes a last column with no name and nothing in it.
  const width = Math.max(1, head.names.findLastIndex((name, i) => name !== '' || profile.columns[i].bytes > 0) + 1);
  let headers = head.names.slice(0, width);
  const notes =
    width < head.names.length && !/\.tbl\b/.test(source.name)
      ? ['Skipped the empty fields at the end of each row.']
      : [];

  let tpch = tpchTableOf(source.name) ?? tpchTableOf(given ?? '');
  if (tpch && !head.dialect.header && head.dialect.delimiter === '|' && tpchColumns(tpch).length === width) {
    headers = tpchColumns(tpch).map(({ name }) => name);
  } else {
    tpch = undefined;
    if (!head.dialect.header)
      notes.push('There is no header, so the columns are numbered. If there is one, pass --header.');
  }
  const isPart = tpch !== undefined && /\.tbl\.\d+(\.gz)?$/.test(source.name);
  const table = given ?? (isPart ? tpch : undefined) ?? (source.name === 'stdin' ? tpchTableWith(headers) : undefined);
  return { headers, table: checkTableName(table ?? tableNameOf(source.name)), notes };
}

function inferColumns({ source, profile, marks }: FirstPass, headers: string[], options: PlanOptions): Inference[] {
  const tpch = tpchTableWith(headers);
  const names = columnNames(headers).map((name, i) => {
    // An empty or repeated header is no name to give back.
    const isOwn = headers[i] !== '' && headers.indexOf(headers[i]) === i;
    return { name, header: isOwn && headers[i] !== name ? headers[i] : undefined };
  });
  const { treatments, sealsRest } = chooseTreatments(names, options);
  const others = sealsRest ? 'seal' : 'clear';
  const choices = { ...options, numbers: options.encrypt?.length ? others : 'encrypt', others } as const;
  return names.map((named, i) => {
    const evidence = {
      ...named,
      profile: profile.columns[i],
      decimalMark: marks[i],
      isComplete: source.isRereadable,
    };
    const declared = tpch ? tpchColumns(tpch)[i] : undefined;
    const inference = inferColumn({ ...evidence, declared }, { ...choices, treatment: treatments.get(i) });
    if (headers[i] !== '' && headers[i] !== named.name)
      inference.notes.push(`Column ${i + 1} is named ${named.name} in SQL.`);
    return inference;
  });
}

function followSchema(source: Source, schema: Plan, parameters: Parameters, options: PlanOptions): Planned {
  const flag = [...TREATMENTS, 'derive', 'round', 'decimalMark', 'dateOrder'] as const;
  if (flag.some((name) => [options[name] ?? []].flat().length > 0)) {
    throw new SilcaError(
      'usage',
      '--schema already says what becomes of each column',
      'Edit the schema, or leave it out.',
    );
  }
  const head = { names: source.fields.map(({ name }) => name), dialect: source.dialect };
  const columns = structuredClone(schema.columns);
  const width = fileWidth(columns);
  for (const column of columns.filter(isEncrypted)) confine(column, parameters, 0);

  // Columns go by position, and may be renamed. A name that turns up in another position means another file.
  const names = columnNames(head.names);
  const moved = names.find(
    (name, i) => head.names[i] !== '' && ![-1, i].includes(lookUp(columns.slice(0, width), name)),
  );
  const named = head.names.findLastIndex((name) => name !== '') + 1;
  if (moved !== undefined || named > width || head.names.length < width) {
    const problem = moved
      ? `has column ${moved} in another place`
      : `has ${count(width, 'column')}, and the file does not`;
    throw new SilcaError(
      'input',
      `${source.name}: the schema ${problem}`,
      'Make a schema for this file with `silca schema`.',
    );
  }
  const isValue = (name: string, i: number): boolean =>
    i < width && columns[i].type !== 'text' && lookUp(columns, name) < 0 && (isNumber(name) || isDate(name));
  if (head.names.some(isValue)) {
    throw new SilcaError(
      'input',
      `${source.name}: the schema expects a header, and the first row holds values`,
      'Pass --no-header.',
    );
  }
  const plan = { table: checkTableName(options.table ?? schema.table), dialect: head.dialect, columns };
  return { plan, notes: source.remarks.map(({ text }) => text) };
}
