import * as Flags from '@oclif/core/flags';
import { SilcaCommand } from '../cli/command.js';
import { describeRun } from '../cli/describe.js';
import {
  dbFlag,
  defaultsFileFlag,
  forceFlag,
  jsonFlag,
  passphraseFlags,
  passphraseOf,
  samplerFlag,
  threadsFlag,
} from '../cli/flags.js';

export default class Rekey extends SilcaCommand {
  static override summary = "Encrypt a table afresh under this home's key, and swap it in whole.";
  static override description =
    'It keeps its treatments, derived columns and indexes, and can be read meanwhile. Writes wait, or on MariaDB and MySQL 5.7 are refused. With no --from-home the key stays, and the table is rid of what deleted rows and older formats left in it.';

  static override examples = [
    'silca rekey --db mysql://me@localhost/load --table lineitem --home new --from-home old',
    'silca rekey --db mysql://me@localhost/load --table lineitem',
  ];

  static override flags = {
    db: Flags.string({ ...dbFlag, required: true }),
    table: Flags.string({ summary: 'The table to encrypt afresh.', helpValue: 'NAME', required: true }),
    'from-home': Flags.string({ summary: "The home that has the table's present key.", helpValue: 'DIR' }),
    'accept-unsigned': Flags.boolean({ summary: 'Take rows that were added with no writer key too.' }),
    'defaults-file': defaultsFileFlag,
    force: forceFlag,
    sampler: samplerFlag,
    threads: threadsFlag,
    ...passphraseFlags,
    'from-passphrase-file': Flags.string({
      summary: 'The same for the key in --from-home, if it differs.',
      helpValue: 'FILE',
    }),
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Rekey);
    const { silca, common } = await this.start(flags);
    const { db, table, force, sampler, threads } = flags;
    const start = performance.now();
    const report = await silca.rekey({
      ...common,
      ...{ db, table, force, sampler, threads },
      defaultsFile: flags['defaults-file'],
      acceptUnsigned: flags['accept-unsigned'],
      fromHome: flags['from-home'],
      passphrase: passphraseOf(flags),
      fromPassphrase: passphraseOf({ 'passphrase-file': flags['from-passphrase-file'] ?? flags['passphrase-file'] }),
      onPlan: ({ warnings }) => warnings.forEach((warning) => this.reporter.warn(warning)),
    });
    const { keyId, oldKeyId } = report;
    const outcome =
      keyId === oldKeyId
        ? `Table ${table} keeps key ${keyId}.`
        : `Table ${table} now has key ${keyId}. Keep the old one for as long as a backup or another table needs it.`;
    await this.report(flags, report, `${describeRun(report, (performance.now() - start) / 1000)}\n${outcome}`);
  }
}
