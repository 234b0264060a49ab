import { text } from 'node:stream/consumers';
import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { SilcaCommand } from '../cli/command.js';
import {
  dbFlag,
  defaultsFileFlag,
  excelSafeFlag,
  formatFlag,
  memoryFlag,
  passphraseFlags,
  passphraseOf,
  sumsFlag,
  threadsFlag,
} from '../cli/flags.js';
import { checkPrintable, printBytes, printCsv, printJson, printTable } from '../cli/print.js';
import { tell } from '../cli/terminal.js';
import { checkFormat } from '../output/options.js';

export default class Query extends SilcaCommand {
  static override summary = 'Run a SELECT on encrypted tables, and print its decrypted answer.';
  static override description =
    'It prints CSV, or an aligned table at a terminal. The server does all that needs no key, and that includes most sums. The rest is done here, on fetched rows.';

  static override examples = [
    'silca query --db mysql://me@localhost/load "SELECT l_returnflag, SUM(l_extendedprice) FROM lineitem GROUP BY 1"',
    'silca query --db mysql://me@localhost/load --json - < q1.sql',
  ];

  static override args = {
    sql: Args.string({ description: 'The query, or - for stdin.', required: true, ignoreStdin: true }),
  };

  static override flags = {
    db: Flags.string({ ...dbFlag, required: true }),
    'defaults-file': defaultsFileFlag,
    json: Flags.boolean({ summary: 'Print an array of objects, with numbers as strings.', exclusive: ['excel-safe'] }),
    format: formatFlag({ exclusive: ['json'] }),
    explain: Flags.boolean({ summary: 'Show what the server does and what is done here, on stderr.' }),
    memory: memoryFlag,
    plugin: Flags.boolean({
      summary: '--no-plugin is the same as --sums fetch.',
      default: true,
      allowNo: true,
    }),
    sums: sumsFlag,
    'excel-safe': excelSafeFlag,
    threads: threadsFlag,
    ...passphraseFlags,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Query);
    const { silca, common } = await this.start(flags);
    const { format } = flags;
    checkFormat({ format, excelSafe: flags['excel-safe'] });
    checkPrintable(format);
    const rows = silca.query(args.sql === '-' ? await text(process.stdin) : args.sql, {
      ...common,
      db: flags.db,
      defaultsFile: flags['defaults-file'],
      plugin: flags.plugin,
      sums: flags.sums,
      threads: flags.threads,
      passphrase: passphraseOf(flags),
      onProgress: process.stdout.isTTY ? undefined : common.onProgress,
      memory: flags.memory && flags.memory * 1e6,
      onChoice: flags.explain ? (choice) => tell(`-- ${choice}`) : undefined,
      onSql: flags.explain ? (sql) => tell(`${sql};`) : undefined,
      onRemainder: flags.explain
        ? (sql) => tell(`-- Then here, in DuckDB, on the decrypted answers: ${sql}`)
        : undefined,
    });
    if (format === 'jsonl') await printBytes(silca.toJsonLines(rows));
    else if (format === 'parquet') await printBytes(silca.toParquet(rows));
    else if (flags.json) await printJson(rows);
    else if (process.stdout.isTTY && !format) await printTable(rows);
    else await printCsv(rows, flags['excel-safe']);
  }
}
