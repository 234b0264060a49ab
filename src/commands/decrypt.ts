import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { SilcaError } from '../base/errors.js';
import { count } from '../base/wording.js';
import { SilcaCommand } from '../cli/command.js';
import {
  allTablesFlag,
  databaseOnly,
  dbFlag,
  defaultsFileFlag,
  excelSafeFlag,
  folderOrTable,
  formatFlag,
  inputOf,
  passphraseFlags,
  passphraseOf,
  threadsFlag,
} from '../cli/flags.js';
import { checkPrintable, printBytes } from '../cli/print.js';

export default class Decrypt extends SilcaCommand {
  static override summary = 'Give a table back as CSV, JSON Lines or Parquet, in its original order.';
  static override description =
    'It also reads what the loadable functions return: from a table that stores it, or from the output of `mysql --batch`.';

  static override examples = [
    'silca decrypt sales > sales.csv',
    'silca decrypt --db mysql://me@localhost/load --table lineitem --format parquet > lineitem.parquet',
    'silca decrypt --db mysql://me@localhost/shop --all-tables --out shop',
    "mysql load -e 'SELECT HEX(silcaz(42))' | silca decrypt -",
  ];

  static override args = {
    dir: Args.string({
      description: "An output folder. Or mysql's output: a file, or - for stdin.",
      ignoreStdin: true,
    }),
  };

  static override flags = {
    db: Flags.string(dbFlag),
    table: Flags.string({ summary: 'The table to decrypt.', helpValue: 'NAME', dependsOn: ['db'] }),
    'all-tables': allTablesFlag('Decrypt every encrypted table, from one snapshot, into --out.', 'db'),
    out: Flags.string({
      summary: 'The folder that gets a file for each table.',
      helpValue: 'DIR',
      dependsOn: ['all-tables'],
    }),
    'defaults-file': defaultsFileFlag,
    'omit-derived': Flags.boolean({ summary: 'Leave out the columns that --derive added.' }),
    format: formatFlag(),
    'excel-safe': excelSafeFlag,
    threads: threadsFlag,
    ...passphraseFlags,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Decrypt);
    const { silca, common } = await this.start(flags);
    const options = {
      ...common,
      passphrase: passphraseOf(flags),
      omitDerived: flags['omit-derived'],
      excelSafe: flags['excel-safe'],
      threads: flags.threads,
      format: flags.format,
    };
    if (flags['all-tables']) {
      const { out } = flags;
      if (out === undefined) throw new SilcaError('usage', 'each table needs a file of its own', 'Pass --out DIR.');
      const files = await silca.decryptDatabase({ ...options, ...databaseOnly('decrypt', args.dir, flags), out });
      return common.onNote(`Decrypted ${count(files.length, 'table')} into ${out}.`);
    }
    const named = folderOrTable('decrypt', args.dir, flags);
    const origin = typeof named === 'string' ? inputOf(named, common.signal) : named;
    checkPrintable(flags.format);
    // Progress would scribble over rows that go to the same terminal.
    const onProgress = process.stdout.isTTY ? undefined : common.onProgress;
    await printBytes(silca.decryptAs(origin, { ...options, onProgress }));
  }
}
