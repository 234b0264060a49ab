import * as Flags from '@oclif/core/flags';
import { SilcaCommand } from '../cli/command.js';
import { describeTables } from '../cli/describe.js';
import { dbFlag, defaultsFileFlag, jsonFlag } from '../cli/flags.js';

export default class Tables extends SilcaCommand {
  static override summary = "List a database's encrypted tables, with their key, rows, size and treatments.";
  static override description = "It needs no key, and takes the server's word. The size is the server's estimate.";
  static override examples = ['silca tables --db mysql://me@localhost/load'];

  static override flags = {
    db: Flags.string({ ...dbFlag, required: true }),
    'defaults-file': defaultsFileFlag,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Tables);
    const { silca, common } = await this.start(flags);
    const tables = await silca.listTables({ ...common, db: flags.db, defaultsFile: flags['defaults-file'] });
    await this.report(flags, tables, describeTables(tables));
  }
}
