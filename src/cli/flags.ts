// Flags that several commands share, and the library options that they stand for.
import { addAbortSignal } from 'node:stream';
import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import type * as Interfaces from '@oclif/core/interfaces';
import { SilcaError, within } from '../base/errors.js';
import { readText } from '../base/files.js';
import type { DatabaseOptions, HomeOptions, Input, InspectOptions, TableInput } from '../index.js';
import { type LineRange, parseLineRanges } from '../table/text/lines.js';
import { USUAL_NULLS } from '../table/values/numbers.js';

const columns = { multiple: true, multipleNonGreedy: true, helpValue: 'COLS', helpGroup: 'COLUMN' } as const;
const reading = { helpGroup: 'READING' } as const;

export const jsonFlag = Flags.boolean({ summary: 'Print the report as JSON.' });
export const threadsFlag = Flags.integer({
  summary: 'Worker threads. By default, and at most, one for each core.',
  helpValue: 'N',
  min: 1,
});
export const samplerFlag = Flags.option({
  summary: 'Who samples packed masks. With auto it is Silca if the secret key is at hand, which halves the ciphertext.',
  options: ['auto', 'seal'] as const,
  default: 'auto',
})();
export const forceFlag = Flags.boolean({
  summary: 'Go ahead with over 10 GB of whole ciphertexts, or rows too wide for a 16 kB page.',
});
export const formatFlag = Flags.option({
  summary: 'What to print. JSON Lines and Parquet have types, and tell NULL from empty text.',
  options: ['csv', 'jsonl', 'parquet'] as const,
});
export const excelSafeFlag = Flags.boolean({
  summary: 'Put an apostrophe before text that a spreadsheet would run as a formula.',
});

export const memoryFlag = Flags.integer({
  summary:
    'The most megabytes for the decrypted rows that a query holds, and for joining, grouping and sorting them. It does not bound the process.',
  helpValue: 'MB',
  min: 1,
});
export const sumsFlag = Flags.option({
  summary: "The best way of summing to try: the plugin, the server's own SUM, or fetching the rows.",
  options: ['plugin', 'sql', 'fetch'] as const,
})();

export const passphraseFlags = {
  'passphrase-file': Flags.string({
    summary: "Read the secret key's passphrase from this file. Otherwise SILCA_PASSPHRASE, or the terminal.",
    helpValue: 'FILE',
  }),
};

export const dbFlag = {
  summary: 'The database: mysql://user@host:port/db, or mysql://user@localhost/db?socket=PATH.',
  helpValue: 'URL',
};
export const defaultsFileFlag = Flags.string({
  summary: 'The MySQL option file to take the password from, instead of ~/.my.cnf.',
  helpValue: 'FILE',
});

export function allTablesFlag(
  summary: string,
  dependsOn: string,
  exclusive: string[] = [],
): Interfaces.BooleanFlag<boolean> {
  return Flags.boolean({ summary, dependsOn: [dependsOn], exclusive: ['table', ...exclusive] });
}

export const fromFlags = {
  from: Flags.string({ summary: 'Read plaintext from this database, and no file.', helpValue: 'URL' }),
  'from-table': Flags.string({
    summary: 'The table to read there, if that is not the one in --table.',
    helpValue: 'NAME',
    dependsOn: ['from'],
  }),
};

export const planFlags = {
  table: Flags.string({ summary: "The table's name. By default the file's.", helpValue: 'NAME' }),
  encrypt: Flags.string({
    ...columns,
    summary: 'Encrypt just these. By default: every number not named like a key or id.',
  }),
  clear: Flags.string({ ...columns, summary: 'Leave these readable.' }),
  seal: Flags.string({
    ...columns,
    summary: 'Protect these with ChaCha20-Poly1305. `rest` is all that would otherwise be readable.',
  }),
  fingerprint: Flags.string({ ...columns, summary: 'Seal these, and let the server see which values are equal.' }),
  text: Flags.string({
    ...columns,
    summary: 'Keep these as they are written, even if they look like numbers or dates.',
  }),
  derive: Flags.string({ ...columns, summary: 'Add an encrypted column, computed exactly.', helpValue: 'NAME=EXPR' }),
  round: Flags.integer({
    summary: 'Round encrypted numbers to this many decimals.',
    helpValue: 'D',
    helpGroup: 'COLUMN',
    min: 0,
    max: 38,
  }),
  schema: Flags.string({
    summary: 'Follow a plan from `silca schema`, and guess nothing.',
    helpValue: 'FILE',
    helpGroup: 'COLUMN',
  }),
  sheet: Flags.string({
    ...reading,
    summary: 'The sheet of a workbook, by name or number, or the key that a JSON document has its records under.',
    helpValue: 'NAME',
  }),
  encoding: Flags.string({ ...reading, summary: 'Such as utf-8, utf-16le or windows-1252.', helpValue: 'NAME' }),
  delimiter: Flags.string({ ...reading, summary: 'One character, or tab.', helpValue: 'CHAR' }),
  quotes: Flags.boolean({
    ...reading,
    summary: 'Whether double quotes enclose fields. They do by default.',
    allowNo: true,
  }),
  backslashes: Flags.boolean({
    ...reading,
    summary: 'Whether \\n, \\", \\N and the like are escapes, as in MySQL\'s exports.',
    allowNo: true,
  }),
  header: Flags.boolean({ ...reading, summary: 'Whether the first row holds the names.', allowNo: true }),
  skip: Flags.integer({ ...reading, summary: 'The number of lines above the header.', helpValue: 'N', min: 0 }),
  'skip-lines': Flags.string({
    ...columns,
    ...reading,
    summary: 'Other lines to leave out, as in 2-9,140. With FILE: before them, only of that file.',
    helpValue: 'LINES',
  }),
  'pad-rows': Flags.boolean({ ...reading, summary: 'Fill short rows with NULL.' }),
  spaced: Flags.boolean({ ...reading, summary: 'Whether spaces after a delimiter belong to it.', allowNo: true }),
  'decimal-mark': Flags.option({
    ...reading,
    summary: 'What separates the decimals.',
    options: ['dot', 'comma', '.', ','] as const,
  })(),
  'date-order': Flags.option({ ...reading, summary: 'How to read 01/02/2024.', options: ['dmy', 'mdy'] as const })(),
  null: Flags.string({
    ...columns,
    ...reading,
    summary: 'One more mark for a missing number or date.',
    helpValue: 'MARK',
  }),
  'usual-nulls': Flags.boolean({
    ...reading,
    summary: 'Whether NA, NULL, \\N and the like are such marks. They are by default.',
    allowNo: true,
  }),
  threads: threadsFlag,
};

function linesToSkip(values: string[]): { skipLines?: LineRange[]; skipLinesOf: Record<string, LineRange[]> } {
  const byFile = new Map<string, LineRange[]>();
  for (const value of values) {
    const colon = value.lastIndexOf(':');
    const file = value.slice(0, Math.max(0, colon));
    byFile.set(file, [...(byFile.get(file) ?? []), ...parseLineRanges(value.slice(colon + 1))]);
  }
  return { skipLines: byFile.get(''), skipLinesOf: Object.fromEntries([...byFile].filter(([file]) => file !== '')) };
}

/** `parseSchema` reads the file that --schema names. */
export async function planOptions<Schema>(
  flags: Interfaces.InferredFlags<typeof planFlags>,
  parseSchema: (text: string) => Schema,
): Promise<Omit<InspectOptions, 'schema'> & { schema?: Schema }> {
  const { table, encrypt, clear, seal, fingerprint, text, derive, round, threads, encoding, delimiter, skip } = flags;
  // oclif types a boolean flag as always present, but leaves it out when it is not given.
  const given: Partial<typeof flags> = flags;
  const setsNulls = flags.null !== undefined || given['usual-nulls'] !== undefined;
  const schemaText = flags.schema === undefined ? undefined : await readText(flags.schema);
  const { skipLines, skipLinesOf } = linesToSkip(flags['skip-lines'] ?? []);
  return {
    ...{ table, encrypt, clear, seal, fingerprint, text, derive, round, threads, skipLinesOf },
    schema: schemaText === undefined ? undefined : within(String(flags.schema), () => parseSchema(schemaText)),
    decimalMark: flags['decimal-mark'] && (['dot', '.'].includes(flags['decimal-mark']) ? '.' : ','),
    dateOrder: flags['date-order'],
    dialect: {
      ...{
        encoding,
        delimiter,
        skip,
        sheet: flags.sheet,
        quotes: given.quotes,
        backslashes: given.backslashes,
        header: given.header,
        padRows: given['pad-rows'],
        spaced: given.spaced,
      },
      skipLines,
      nulls: setsNulls ? [...(given['usual-nulls'] === false ? [] : USUAL_NULLS), ...(flags.null ?? [])] : undefined,
    },
  };
}

type Naming = Partial<Record<'db' | 'from' | 'from-table' | 'table' | 'defaults-file', string>>;

function eitherFilesOrDatabase(): SilcaError {
  return new SilcaError('usage', 'the input is either files or a database', 'Give FILE, or --from URL --table NAME.');
}

export function tableInput(files: string[], flags: Naming, signal: AbortSignal): TableInput {
  if (flags.from === undefined && files.length > 0) return files.map((file) => inputOf(file, signal));
  const from = databaseInput(files, flags);
  const table = flags['from-table'] ?? flags.table;
  if (table !== undefined) return { ...from, table };
  throw new SilcaError('usage', '--from does not say which table to read', 'Pass --table NAME, or --all-tables.');
}

export function databaseInput(files: string[], { from, 'defaults-file': defaultsFile }: Naming): DatabaseOptions {
  if (from === undefined || files.length > 0) throw eitherFilesOrDatabase();
  return { db: from, defaultsFile };
}

function eitherFolderOrDatabase(command: string): SilcaError {
  const remedy = 'Give DIR, or --db URL with --table NAME or --all-tables.';
  return new SilcaError('usage', `${command} reads either a folder or a database`, remedy);
}

export function databaseOnly(command: string, folder: string | undefined, flags: Naming): DatabaseOptions {
  if (flags.db === undefined || folder !== undefined) throw eitherFolderOrDatabase(command);
  return { db: flags.db, defaultsFile: flags['defaults-file'] };
}

export function folderOrTable(
  command: string,
  folder: string | undefined,
  flags: Naming,
): string | (DatabaseOptions & { table: string }) {
  if (folder !== undefined && flags.db === undefined) return folder;
  if (flags.table === undefined) throw eitherFolderOrDatabase(command);
  return { ...databaseOnly(command, folder, flags), table: flags.table };
}

/** `-` is stdin. */
export function inputOf(file: string, signal: AbortSignal): Input {
  return file === '-' ? addAbortSignal(signal, process.stdin) : file;
}

/** The passphrase is looked for only if the key turns out to need one. A new one is asked for twice. */
export function passphraseOf(flags: { 'passphrase-file'?: string }, isNew = false): HomeOptions['passphrase'] {
  return async () => {
    const file = flags['passphrase-file'];
    if (file !== undefined) return (await readText(file)).replace(/\r?\n$/, '');
    if (process.env.SILCA_PASSPHRASE !== undefined || !process.stdin.isTTY) return process.env.SILCA_PASSPHRASE;
    const { default: password } = await import('@inquirer/password');
    const ask = (message: string): Promise<string> => password({ message }, { output: process.stderr });
    const passphrase = await ask('Passphrase:');
    if (!isNew || passphrase === (await ask('Again:'))) return passphrase;
    throw new SilcaError('usage', 'the two passphrases differ', 'Try again.');
  };
}

export const sumIndexArgs = {
  cols: Args.string({ description: 'Encrypted columns, with commas between.', required: true, ignoreStdin: true }),
};

export const sumIndexFlags = {
  db: Flags.string({ ...dbFlag, required: true }),
  table: Flags.string({ summary: 'The table that has them.', helpValue: 'NAME', required: true }),
  'defaults-file': defaultsFileFlag,
  json: jsonFlag,
};
