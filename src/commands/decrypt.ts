import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { SilcaCommand } from '../cli/command.js';
import {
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
import { typedPrinter } from '../cli/print.js';
import { print } from '../cli/terminal.js';

export default class Decrypt extends SilcaCommand {
  static override summary = 'Give a table back as CSV, JSON Lines or Parquet, in its original order.';
  static override description =
    'It also reads what the loadable functions return: from a table that stores it, or from the output of `mysql --batch`.';

  static override examples = [
    'silca decrypt sales > sales.csv',
    'silca decrypt --db mysql://me@localhost/load --table lineitem --format parquet > lineitem.parquet',
    "mysql load -e 'SELECT HEX(silcaz(42))' | silca decrypt -",
  ];

  static override args = {
    dir: Args.string({
      description: "An output folder. Or mysql's output: a file, or - for stdin.",
      ignoreStdin: true,
    }),
  };

  static override flags = {
    db: Flags.string({ ...dbFlag, dependsOn: ['table'] }),
    table: Flags.string({ summary: 'The table to decrypt.', helpValue: 'NAME', dependsOn: ['db'] }),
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
    const named = folderOrTable('decrypt', args.dir, flags);
    const origin = typeof named === 'string' ? inputOf(named, common.signal) : named;
    const options = {
      ...common,
      passphrase: passphraseOf(flags),
      omitDerived: flags['omit-derived'],
      excelSafe: flags['excel-safe'],
      threads: flags.threads,
    };
    // Progress would scribble over rows that go to the same terminal.
    const onProgress = process.stdout.isTTY ? undefined : common.onProgress;
    const printTyped = typedPrinter(silca, flags);
    if (printTyped) return printTyped(silca.decrypt(origin, { ...options, onProgress }));
    for await (const csv of silca.decryptToCsv(origin, { ...options, onProgress })) await print(csv);
  }
}
