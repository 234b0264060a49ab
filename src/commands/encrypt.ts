import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { SilcaCommand } from '../cli/command.js';
import { describePlan, describeRun } from '../cli/describe.js';
import {
  dbFlag,
  defaultsFileFlag,
  forceFlag,
  inputOf,
  jsonFlag,
  planFlags,
  planOptions,
  samplerFlag,
} from '../cli/flags.js';
import { SilcaError } from '../base/errors.js';
import type { Destination, TableInput } from '../index.js';

const indexFlag = { multiple: true, multipleNonGreedy: true, helpValue: 'COLS' } as const;

export default class Encrypt extends SilcaCommand {
  static override summary = 'Encrypt a table into a SQL script, a folder or a database.';
  static override description =
    'Reads CSV, TSV, TPC-H .tbl, JSON, Parquet, .xlsx, or a table of a database. The plan, on stderr, names the columns that stay readable. A load is all or nothing.';

  static override examples = [
    'silca encrypt lineitem.csv | mysql load',
    'silca encrypt sales.csv --seal rest --clear region --out sales',
    "silca encrypt lineitem.tbl --derive 'disc_price=l_extendedprice*(1-l_discount)' --db mysql://me@localhost/load",
    'silca encrypt part-*.parquet --table sales --db mysql://me@localhost/load',
    'silca encrypt payroll.xlsx --sheet March --dry-run',
    'silca encrypt --from mysql://me@localhost/hr --table staff --db mysql://me@db.example/pay',
    'silca encrypt corrections.csv --table staff --unique id --upsert --db mysql://me@localhost/load',
  ];

  static override strict = false;
  static override args = {
    file: Args.string({
      description: 'The table, or - for stdin. Several files make one table.',
      ignoreStdin: true,
    }),
  };

  static override flags = {
    from: Flags.string({ summary: 'Read a plaintext table of this database, and no file.', helpValue: 'URL' }),
    'from-table': Flags.string({
      summary: 'Its name, if that is not the one in --table.',
      helpValue: 'NAME',
      dependsOn: ['from'],
    }),
    out: Flags.string({
      summary: 'Write files for LOAD DATA, a manifest and load.sql here.',
      helpValue: 'DIR',
      exclusive: ['db'],
    }),
    db: Flags.string(dbFlag),
    'defaults-file': defaultsFileFlag,
    append: Flags.boolean({ summary: 'Add to the table, and create it if it is missing.', exclusive: ['replace'] }),
    replace: Flags.boolean({ summary: 'Replace the table, or the output in --out, once the new one is whole.' }),
    upsert: Flags.boolean({
      summary: 'Replace the rows that have the same unique key, and add the others.',
      exclusive: ['append', 'replace'],
    }),
    index: Flags.string({
      ...indexFlag,
      summary: 'Build an index on these readable or fingerprinted columns. Repeat it for another.',
    }),
    unique: Flags.string({ ...indexFlag, summary: 'The same, for a unique index. The first is the key of --upsert.' }),
    'sum-index': Flags.string({
      ...indexFlag,
      summary: 'Make these encrypted columns quick to add up, for 13 bytes a value.',
    }),
    'dry-run': Flags.boolean({ summary: "Print the plan and the output's size, and use no mask." }),
    force: forceFlag,
    sampler: samplerFlag,
    ...planFlags,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { argv, flags } = await this.parse(Encrypt);
    const { silca, common } = await this.start(flags);
    const { out, db, force, sampler, index, unique, 'sum-index': sumIndex, 'dry-run': dryRun } = flags;
    let to: Destination = { output: process.stdout };
    if (out !== undefined) to = { out };
    else if (db !== undefined) to = { db, defaultsFile: flags['defaults-file'] };
    else if (!dryRun && flags.json) {
      throw new SilcaError('usage', 'stdout cannot hold both the script and --json', 'Add --out, --db or --dry-run.');
    }

    const start = performance.now();
    const report = await silca.encrypt(chooseInput(argv.map(String), flags, common.signal), {
      ...common,
      ...(await planOptions(silca, flags)),
      ...{ to, dryRun, force, sampler, index, unique, sumIndex },
      mode: (['append', 'upsert', 'replace'] as const).find((mode) => flags[mode]),
      onPlan: (plan) => {
        common.onNote(describePlan(plan));
        for (const warning of plan.warnings) this.reporter.warn(warning);
      },
    });
    if (!dryRun) common.onNote(describeRun(report, (performance.now() - start) / 1000));
    if (flags.json) await this.report(flags, report, '');
  }
}

function chooseInput(
  files: string[],
  flags: Partial<Record<'from' | 'from-table' | 'table' | 'defaults-file', string>>,
  signal: AbortSignal,
): TableInput {
  const { from: db } = flags;
  if ((db === undefined) === (files.length === 0)) {
    throw new SilcaError('usage', 'encrypt reads either files or a database', 'Give FILE, or --from URL --table NAME.');
  }
  if (db === undefined) return files.map((file) => inputOf(file, signal));
  const table = flags['from-table'] ?? flags.table;
  if (table === undefined)
    throw new SilcaError('usage', '--from does not say which table to read', 'Pass --table NAME.');
  return { db, table, defaultsFile: flags['defaults-file'] };
}
