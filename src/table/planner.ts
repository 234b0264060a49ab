// Makes the plan for a table: from the file and the flags, or from a schema.
import { MAX_DIGITS, type Parameters, laneCount, laneDigits } from '../engine/parameters.js';
import { SilcaError, within } from '../errors.js';
import { count } from '../wording.js';
import { Body } from './body.js';
import type { DateOrder } from './dates.js';
import { type Dialect, readHead } from './dialect.js';
import { UTF8 } from './encoding.js';
import { type Expression, decimalsOf, evaluate, formatExpression, parseExpression } from './expression.js';
import { type Inference, inferColumn } from './infer.js';
import { MAX_COLUMNS } from './limits.js';
import { checkTableName, columnNames, isSoundName, lookUp, lookUpList, noSuchColumn, tableNameOf } from './names.js';
import { type Column, type NumberColumn, type Plan, TREATMENTS, type Treatment } from './plan.js';
import { fileWidth, isDerived, isEncrypted } from './plan.js';
import type { Profile } from './profile.js';
import type { Source } from './source.js';
import { type Survey, type SurveyOptions, survey } from './survey.js';
import { tpchColumns, tpchTableOf, tpchTableWith } from './tpch.js';
import { vet } from './vet.js';

/** The lists hold column names, one to an item or several with commas between. */
export interface PlanOptions extends Partial<Record<Treatment, string[]>>, Pick<SurveyOptions, 'decimalMark'> {
  table?: string;
  /** Each is `name=expression`. */
  derive?: string[];
  dialect?: Partial<Dialect>;
  dateOrder?: DateOrder;
  /** Rounds encrypted columns to this many decimals. */
  round?: number;
  /** A finished plan. Nothing is inferred. */
  schema?: Plan;
}

export interface Planned {
  plan: Plan;
  body: Body;
  /** The profile of the whole table, if that has been read. */
  profile?: Profile;
  notes: string[];
}

/** How many digits a pipe's numbers may grow beyond those in its head, at least. */
const HEADROOM_DIGITS = 2;

export async function makePlan(
  source: Source,
  parameters: Parameters,
  options: PlanOptions & SurveyOptions,
): Promise<Planned> {
  if (options.schema) return followSchema(source, options.schema, parameters, options);
  const found = await survey(source, options.dialect ?? {}, options);
  const { body, profile } = found;
  const { headers, table, notes } = nameColumns(found, options.table);
  const inferences = within(source.name, () => inferColumns(found, headers, options));
  const magnitudes = new Map(inferences.map(({ column }, i) => [column.name, profile.columns[i].magnitude]));
  const columns = inferences.map(({ column }) => column);
  for (const definition of options.derive ?? []) columns.push(deriveColumn(definition, columns, magnitudes));

  let isSuspect = inferences.some((inference) => inference.isSuspect);
  isSuspect ||= profile.encodings.some((verdict) => verdict !== 'ascii' && verdict !== UTF8);
  for (const column of columns.filter(isEncrypted)) {
    if (!source.isRereadable) leaveHeadroom(column, parameters);
    if (!confine(column, parameters, magnitudes.get(column.name) ?? 0)) isSuspect = true;
  }
  if (isSuspect) await vet(body, columns, parameters);
  return {
    plan: { table, dialect: body.head.dialect, columns },
    body,
    profile: source.isRereadable ? profile : undefined,
    notes: [
      ...body.head.notes,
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

function nameColumns({ body, profile }: Survey, given?: string): { headers: string[]; table: string; notes: string[] } {
  const { source, head } = body;
  // A separator at the end of each line makes a last column with no name and nothing in it.
  const width = Math.max(1, head.names.findLastIndex((name, i) => name !== '' || profile.columns[i].bytes > 0) + 1);
  let headers = head.names.slice(0, width);
  const notes =
    width < head.names.length && !/\.tbl\b/.test(source.name)
      ? ['Skipped the empty fields at the end of each row.']
      : [];

  let tpch = tpchTableOf(source.name) ?? tpchTableOf(given ?? '');
  if (tpch && !head.dialect.header && tpchColumns(tpch).length === width) {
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

function inferColumns({ body, profile, marks }: Survey, headers: string[], options: PlanOptions): Inference[] {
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
      isComplete: body.source.isRereadable,
    };
    const declared = tpch ? tpchColumns(tpch)[i] : undefined;
    const inference = inferColumn({ ...evidence, declared }, { ...choices, treatment: treatments.get(i) });
    if (headers[i] !== '' && headers[i] !== named.name)
      inference.notes.push(`Column ${i + 1} is named ${named.name} in SQL.`);
    return inference;
  });
}

function chooseTreatments(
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

function deriveColumn(definition: string, columns: Column[], magnitudes: Map<string, number>): NumberColumn {
  const [, name = '', text = ''] = /^\s*([^=]*?)\s*=(.*)$/s.exec(definition) ?? [];
  const invalid = (problem: string, remedy: string): SilcaError =>
    new SilcaError('usage', `--derive ${definition}: ${problem}`, remedy);
  if (!isSoundName(name)) throw invalid('this needs a name', "Write it as --derive 'net=price*(1-discount)'.");
  if (lookUp(columns, name) >= 0) throw invalid(`there is a column named ${name} already`, 'Choose another name.');
  if (columns.length >= MAX_COLUMNS) throw invalid(`a table has at most ${MAX_COLUMNS} columns`, 'Split the table.');

  const expression = parseExpression(text, (operand): Expression => {
    const column = columns[lookUp(columns, operand)] as Column | undefined;
    if (!column) throw noSuchColumn(columns, operand);
    if (column.type !== 'number') throw invalid(`${column.name} is ${column.type}`, 'Use only columns of numbers.');
    return isDerived(column) ? parseExpression(column.derive) : { column: column.name };
  });
  const { most, decimals } = evaluate<{ most: number; decimals: number }>(expression, {
    column: (operand) => {
      const { decimals, round } = columns[lookUp(columns, operand)] as NumberColumn;
      return { most: (magnitudes.get(operand) ?? 0) + (round ? 10 ** -decimals : 0), decimals };
    },
    constant: ({ units, decimals }) => ({ most: Number(units) / 10 ** decimals, decimals }),
    combine: (operator, a, b) => ({
      most: operator === '*' ? a.most * b.most : a.most + b.most,
      decimals: decimalsOf(operator, a.decimals, b.decimals),
    }),
  });
  magnitudes.set(name, most);
  const digits = Math.max(0, Math.floor(Math.log10(most) + 1e-9) + 1);
  return { name, treatment: 'encrypt', type: 'number', digits, decimals, derive: formatExpression(expression) };
}

/** Gives a column of a pipe all the digits that its cells have room for. */
function leaveHeadroom(column: NumberColumn, parameters: Parameters): void {
  const isPacked = parameters.scheme === 'packed';
  // A column that is empty so far gets the key's decimals.
  if (!column.round && column.digits + column.decimals === 0) column.decimals = parameters.decimals;
  const room = laneCount(parameters, column.digits + column.decimals + HEADROOM_DIGITS) * laneDigits(parameters);
  const most = Math.min(room, MAX_DIGITS) - (isPacked ? column.decimals : parameters.decimals);
  column.digits = Math.max(column.digits, most);
}

/** Cuts a column's shape down to what the key can hold. Returns false if a value may then not fit. */
function confine(column: NumberColumn, { scheme, limit, decimals }: Parameters, magnitude: number): boolean {
  const wanted = { ...column };
  const room = scheme === 'packed' ? Math.max(0, MAX_DIGITS - column.digits) : decimals;
  column.decimals = Math.min(column.decimals, room);
  column.digits = Math.min(column.digits, MAX_DIGITS - column.decimals);
  const isInRange = scheme === 'packed' || magnitude * 10 ** decimals < Number(limit) - 1;
  return isInRange && column.digits === wanted.digits && column.decimals === wanted.decimals;
}

async function followSchema(
  source: Source,
  schema: Plan,
  parameters: Parameters,
  options: PlanOptions,
): Promise<Planned> {
  const flag = [...TREATMENTS, 'derive', 'round', 'decimalMark', 'dateOrder'] as const;
  if (flag.some((name) => [options[name] ?? []].flat().length > 0)) {
    throw new SilcaError(
      'usage',
      '--schema already says what becomes of each column',
      'Edit the schema, or leave it out.',
    );
  }
  const given = Object.entries(options.dialect ?? {}).filter(([, value]) => (value as unknown) !== undefined);
  const head = await readHead(source, { ...schema.dialect, ...Object.fromEntries(given) });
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
  const plan = { table: checkTableName(options.table ?? schema.table), dialect: head.dialect, columns };
  return { plan, body: new Body(source, head), notes: head.notes };
}
