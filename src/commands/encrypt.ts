import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import type * as Interfaces from '@oclif/core/interfaces';
import { SilcaError } from '../base/errors.js';
import { SilcaCommand } from '../cli/command.js';
import { describeDatabasePlan, describePlan, describeRun, describeRuns, remarksOfAll } from '../cli/plans.js';
import {
  allTablesFlag,
  databaseInput,
  dbFlag,
  defaultsFileFlag,
  forceFlag,
  fromFlags,
  jsonFlag,
  planFlags,
  planOptions,
  samplerFlag,
  tableInput,
} from '../cli/flags.js';
import type { DatabaseOptions, EncryptDatabaseReport, EncryptOptions, EncryptReport } from '../index.js';

const indexFlag = { multiple: true, multipleNonGreedy: true, helpValue: 'COLS' } as const;

export default class Encrypt extends SilcaCommand {
  static override summary = 'Encrypt a table into a SQL script, a folder or a database, or one database into another.';
  static override description =
    'Reads CSV, TSV, TPC-H .tbl, JSON, Parquet, .xlsx, or a table of a database. The plan, on stderr, names the columns that stay readable. A load is all or nothing.';

  static override examples = [
    'silca encrypt lineitem.csv | mysql load',
    'silca encrypt sales.csv --seal rest --clear region --out sales',
    "silca encrypt lineitem.tbl --derive 'disc_price=l_extendedprice*(1-l_discount)' --db mysql://me@localhost/load",
    'silca encrypt part-*.parquet --table sales --db mysql://me@localhost/load',
    'silca encrypt payroll.xlsx --sheet March --dry-run',
    'silca encrypt --from mysql://me@localhost/hr --table staff --db mysql://me@db.example/pay',
    'silca encrypt --from mysql://me@localhost/shop --all-tables --fingerprint customer.email --db mysql://me@db.example/shop',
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
    ...fromFlags,
    'all-tables': allTablesFlag(
      'Move every table and view of --from into --db, from one snapshot. Column flags take TABLE.COLUMN.',
      'from',
      ['from-table', 'out', 'append', 'upsert'],
    ),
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
    const files = argv.map(String);
    const report = await (flags['all-tables'] ? this.encryptDatabase(files, flags) : this.encryptTable(files, flags));
    if (flags.json) await this.report(flags, report, '');
  }

  private async encryptTable(files: string[], flags: EncryptFlags): Promise<EncryptReport> {
    const { silca, common } = await this.start(flags);
    const { out, 'dry-run': dryRun } = flags;
    const elsewhere = out === undefined ? databaseOf(flags) : { out };
    if (!elsewhere && !dryRun && flags.json)
      throw new SilcaError('usage', 'stdout cannot hold both the script and --json', 'Add --out, --db or --dry-run.');

    const start = performance.now();
    const report = await silca.encrypt(tableInput(files, flags, common.signal), {
      ...common,
      ...(await planOptions(flags, silca.parseSchema)),
      ...loadOptions(flags),
      to: elsewhere ?? { output: process.stdout },
      mode: (['append', 'upsert', 'replace'] as const).find((mode) => flags[mode]),
      onPlan: (plan) => {
        common.onNote(describePlan(plan));
        for (const warning of plan.warnings) this.reporter.warn(warning);
      },
    });
    if (!dryRun) common.onNote(describeRun(report, (performance.now() - start) / 1000));
    return report;
  }

  private async encryptDatabase(files: string[], flags: EncryptFlags): Promise<EncryptDatabaseReport> {
    const { silca, common } = await this.start(flags);
    const start = performance.now();
    const report = await silca.encryptDatabase(databaseInput(files, flags), {
      ...common,
      ...(await planOptions(flags, silca.parseDatabaseSchema)),
      ...loadOptions(flags),
      to: databaseOf(flags),
      mode: flags.replace ? 'replace' : 'create',
      onPlan: (plan) => {
        common.onNote(describeDatabasePlan(plan));
        for (const warning of remarksOfAll(plan).warnings) this.reporter.warn(warning);
      },
    });
    if (!flags['dry-run']) common.onNote(describeRuns(report, (performance.now() - start) / 1000));
    return report;
  }
}

type EncryptFlags = Interfaces.InferredFlags<typeof Encrypt.flags & typeof SilcaCommand.baseFlags>;

function databaseOf({ db, 'defaults-file': defaultsFile }: EncryptFlags): DatabaseOptions | undefined {
  return db === undefined ? undefined : { db, defaultsFile };
}

function loadOptions(
  flags: EncryptFlags,
): Pick<EncryptOptions, 'dryRun' | 'force' | 'sampler' | 'index' | 'unique' | 'sumIndex'> {
  const { force, sampler, index, unique, 'sum-index': sumIndex, 'dry-run': dryRun } = flags;
  return { dryRun, force, sampler, index, unique, sumIndex };
}
