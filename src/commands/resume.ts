import * as Flags from '@oclif/core/flags';
import { SilcaCommand } from '../cli/command.js';
import { dbFlag, defaultsFileFlag, jsonFlag } from '../cli/flags.js';

export default class Resume extends SilcaCommand {
  static override summary = 'Let `silca serve` read a table again, after a value of it failed to decrypt.';
  static override description =
    'Run this only once you know why it failed. A server that learns again and again whether its forgeries decrypt can work out the secret key.';

  static override examples = ['silca resume --db mysql://me@localhost/load --table lineitem'];

  static override flags = {
    db: Flags.string({ ...dbFlag, required: true }),
    table: Flags.string({ summary: 'The table to read again.', helpValue: 'NAME', required: true }),
    'defaults-file': defaultsFileFlag,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Resume);
    const { silca, common } = await this.start(flags);
    const { db, table } = flags;
    const report = await silca.resumeTable({ ...common, db, table, defaultsFile: flags['defaults-file'] });
    await this.report(
      flags,
      report,
      report.wasHalted ? `The port will read ${table} again.` : `Table ${table} was not halted.`,
    );
  }
}
