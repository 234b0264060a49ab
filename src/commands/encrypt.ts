import { Args, Flags } from '@oclif/core';
import { SilcaCommand } from '../cli/command.js';
import { describePlan, describeRun } from '../cli/describe.js';
import { dbFlag, defaultsFileFlag, inputOf, jsonFlag, planFlags, planOptions, samplerFlag } from '../cli/flags.js';
import { SilcaError } from '../base/errors.js';
import type { Destination } from '../index.js';

export default class Encrypt extends SilcaCommand {
  static override summary = 'Encrypt a table into a SQL script, a folder or a database.';
  static override description =
    'Reads CSV, TSV, TPC-H .tbl, JSON, Parquet and .xlsx. The plan, on stderr, names the columns that stay readable. A load is all or nothing.';

  static override examples = [
    'silca encrypt lineitem.csv | mysql load',
    'silca encrypt sales.csv --seal rest --clear region --out sales',
    "silca encrypt lineitem.tbl --derive 'disc_price=l_extendedprice*(1-l_discount)' --db mysql://me@localhost/load",
    'silca encrypt part-*.parquet --table sales --db mysql://me@localhost/load',
    'silca encrypt payroll.xlsx --sheet March --dry-run',
  ];

  static override strict = false;
  static override args = {
    file: Args.string({
      description: 'The table, or - for stdin. Several files make one table.',
      required: true,
      ignoreStdin: true,
    }),
  };

  static override flags = {
    out: Flags.string({
      summary: 'Write files for LOAD DATA, a manifest and load.sql here.',
      helpValue: 'DIR',
      exclusive: ['db'],
    }),
    db: Flags.string(dbFlag),
    'defaults-file': defaultsFileFlag,
    append: Flags.boolean({ summary: 'Add to the table, and create it if it is missing.', exclusive: ['replace'] }),
    replace: Flags.boolean({ summary: 'Replace the table, or the output in --out, once the new one is whole.' }),
    'dry-run': Flags.boolean({ summary: "Print the plan and the output's size, and use no mask." }),
    force: Flags.boolean({
      summary: 'Go ahead with over 10 GB of whole ciphertexts, or rows too wide for a 16 kB page.',
    }),
    sampler: samplerFlag,
    ...planFlags,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { argv, flags } = await this.parse(Encrypt);
    const { silca, common } = await this.start(flags);
    const { out, db, force, sampler, 'dry-run': dryRun } = flags;
    let to: Destination = { output: process.stdout };
    if (out !== undefined) to = { out };
    else if (db !== undefined) to = { db, defaultsFile: flags['defaults-file'] };
    else if (!dryRun && flags.json) {
      throw new SilcaError('usage', 'stdout cannot hold both the script and --json', 'Add --out, --db or --dry-run.');
    }

    const start = performance.now();
    const report = await silca.encrypt(
      argv.map((file) => inputOf(String(file), common.signal)),
      {
        ...common,
        ...(await planOptions(silca, flags)),
        ...{ to, dryRun, force, sampler },
        mode: flags.append ? 'append' : flags.replace ? 'replace' : 'create',
        onPlan: (plan) => {
          common.onNote(describePlan(plan));
          for (const warning of plan.warnings) this.reporter.warn(warning);
        },
      },
    );
    if (!dryRun) common.onNote(describeRun(report, (performance.now() - start) / 1000));
    if (flags.json) this.report(flags, report, '');
  }
}
