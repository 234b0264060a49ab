import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { count, grouped } from '../base/wording.js';
import { SilcaCommand } from '../cli/command.js';
import {
  dbFlag,
  defaultsFileFlag,
  folderOrTable,
  jsonFlag,
  passphraseFlags,
  passphraseOf,
  threadsFlag,
} from '../cli/flags.js';

export default class Verify extends SilcaCommand {
  static override summary = 'Check a table or an output folder, and print none of it.';
  static override description =
    'Every protected value is decrypted, and every derived value and fingerprint is computed again. Damage exits with 7. A changed readable value or a deleted row does not show.';

  static override examples = ['silca verify sales', 'silca verify --db mysql://me@localhost/load --table lineitem'];
  static override args = { dir: Args.string({ description: 'An output folder.', ignoreStdin: true }) };

  static override flags = {
    db: Flags.string({ ...dbFlag, dependsOn: ['table'] }),
    table: Flags.string({ summary: 'The table to check.', helpValue: 'NAME', dependsOn: ['db'] }),
    'defaults-file': defaultsFileFlag,
    threads: threadsFlag,
    ...passphraseFlags,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Verify);
    const { silca, common } = await this.start(flags);
    const options = { ...common, passphrase: passphraseOf(flags), threads: flags.threads };
    const report = await silca.verify(folderOrTable('verify', args.dir, flags), options);
    const { rows, loadedRows } = report;
    const gone =
      rows < loadedRows ? ` ${grouped(loadedRows - rows)} more were loaded, and have been deleted or replaced.` : '';
    await this.report(flags, report, `Found no damage in ${count(rows, 'row')}.${gone}`);
  }
}
