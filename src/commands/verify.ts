import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { SilcaCommand } from '../cli/command.js';
import { describeVerified, describeVerifiedDatabase } from '../cli/describe.js';
import {
  allTablesFlag,
  databaseOnly,
  fromFlags,
  dbFlag,
  defaultsFileFlag,
  folderOrTable,
  jsonFlag,
  passphraseFlags,
  passphraseOf,
  threadsFlag,
} from '../cli/flags.js';

export default class Verify extends SilcaCommand {
  static override summary = 'Check a table, a database or an output folder, and print none of it.';
  static override description =
    'Every protected value is decrypted, and every derived value and fingerprint is computed again. Damage exits with 7. A changed readable value or a deleted row shows only with --from.';

  static override examples = [
    'silca verify sales',
    'silca verify --db mysql://me@localhost/load --table lineitem',
    'silca verify --db mysql://me@db.example/shop --all-tables --from mysql://me@localhost/shop',
  ];
  static override args = { dir: Args.string({ description: 'An output folder.', ignoreStdin: true }) };

  static override flags = {
    db: Flags.string(dbFlag),
    table: Flags.string({ summary: 'The table to check.', helpValue: 'NAME', dependsOn: ['db'] }),
    'all-tables': allTablesFlag('Check every encrypted table and view.', 'db', ['from-table']),
    from: Flags.string({ summary: 'Compare with the plaintext in this database too.', helpValue: 'URL' }),
    'from-table': fromFlags['from-table'],
    'defaults-file': defaultsFileFlag,
    threads: threadsFlag,
    ...passphraseFlags,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Verify);
    const { silca, common } = await this.start(flags);
    const from =
      flags.from === undefined
        ? undefined
        : { db: flags.from, table: flags['from-table'], defaultsFile: flags['defaults-file'] };
    const options = { ...common, from, passphrase: passphraseOf(flags), threads: flags.threads };
    if (flags['all-tables']) {
      const report = await silca.verifyDatabase({ ...options, ...databaseOnly('verify', args.dir, flags) });
      return this.report(flags, report, describeVerifiedDatabase(report, from !== undefined));
    }
    const report = await silca.verify(folderOrTable('verify', args.dir, flags), options);
    await this.report(flags, report, describeVerified(report));
  }
}
