import * as Flags from '@oclif/core/flags';
import { SilcaCommand } from '../../cli/command.js';
import { dbFlag, defaultsFileFlag, jsonFlag } from '../../cli/flags.js';

export default class UdfInstall extends SilcaCommand {
  static override summary = "Build the loadable functions, put them in the server's plugin folder and create them.";
  static override description =
    'It needs a C++17 compiler. When it cannot do the job, it prints the steps for an administrator. If the home has a silca or silcaz key, the SQL function of that name will draw on its cache.';

  static override examples = [
    "sudo silca udf install --db 'mysql://root@localhost/load?socket=/run/mysqld/mysqld.sock'",
  ];
  static override flags = {
    db: Flags.string({ ...dbFlag, required: true }),
    'defaults-file': defaultsFileFlag,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(UdfInstall);
    const { silca, common } = await this.start(flags);
    const report = await silca.installFunctions({ ...common, db: flags.db, defaultsFile: flags['defaults-file'] });
    await this.report(flags, report, `Installed ${report.library}: ${report.functions.join(', ')}.`);
  }
}
