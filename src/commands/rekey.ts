import * as Flags from '@oclif/core/flags';
import { SilcaCommand } from '../cli/command.js';
import {
  allTablesFlag,
  dbFlag,
  defaultsFileFlag,
  forceFlag,
  jsonFlag,
  passphraseFlags,
  passphraseOf,
  samplerFlag,
  threadsFlag,
} from '../cli/flags.js';
import { describeRun, describeRuns } from '../cli/plans.js';
import type { RekeyDatabaseOptions } from '../index.js';

const KEEP_OLD = 'Keep the old one for as long as a backup or another table needs it.';

export default class Rekey extends SilcaCommand {
  static override summary = "Encrypt a table afresh under this home's key, and swap it in whole.";
  static override description =
    'It keeps its treatments, derived columns and indexes, and can be read meanwhile. Writes wait, or on MariaDB and MySQL 5.7 are refused. With no --from-home the key stays, and the table is rid of what deleted rows and older formats left in it.';

  static override examples = [
    'silca rekey --db mysql://me@localhost/load --table lineitem --home new --from-home old',
    'silca rekey --db mysql://me@localhost/load --all-tables',
  ];

  static override flags = {
    db: Flags.string({ ...dbFlag, required: true }),
    table: Flags.string({
      summary: 'The table to encrypt afresh.',
      helpValue: 'NAME',
      exactlyOne: ['table', 'all-tables'],
    }),
    'all-tables': allTablesFlag('Take every encrypted table and view, and swap them all at once.', 'db'),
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
    const seconds = (): number => (performance.now() - start) / 1000;
    const options: RekeyDatabaseOptions = {
      ...common,
      ...{ db, force, sampler, threads },
      defaultsFile: flags['defaults-file'],
      acceptUnsigned: flags['accept-unsigned'],
      fromHome: flags['from-home'],
      passphrase: passphraseOf(flags),
      fromPassphrase: passphraseOf({ 'passphrase-file': flags['from-passphrase-file'] ?? flags['passphrase-file'] }),
      onPlan: ({ warnings }) => warnings.forEach((warning) => this.reporter.warn(warning)),
    };
    if (table === undefined) {
      const report = await silca.rekeyDatabase(options);
      const [{ keyId }] = report.tables;
      const isSame = report.tables.every(({ oldKeyId }) => oldKeyId === keyId);
      const outcome = isSame ? `They keep key ${keyId}.` : `They now have key ${keyId}. ${KEEP_OLD}`;
      return this.report(flags, report, `${describeRuns(report, seconds())}\n${outcome}`);
    }
    const report = await silca.rekey({ ...options, table });
    const { keyId, oldKeyId } = report;
    const outcome = keyId === oldKeyId ? `keeps key ${keyId}.` : `now has key ${keyId}. ${KEEP_OLD}`;
    await this.report(flags, report, `${describeRun(report, seconds())}\nTable ${table} ${outcome}`);
  }
}
