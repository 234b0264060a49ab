import { SilcaCommand } from '../../cli/command.js';
import UdfInstall from './install.js';

export default class UdfUninstall extends SilcaCommand {
  static override summary = 'Drop the loadable functions and remove the plugin. Queries then fetch what they need.';
  static override examples = ['sudo silca udf uninstall --db mysql://root@localhost/load'];
  static override flags = UdfInstall.flags;

  async run(): Promise<void> {
    const { flags } = await this.parse(UdfUninstall);
    const { silca, common } = await this.start(flags);
    const report = await silca.uninstallFunctions({ ...common, db: flags.db, defaultsFile: flags['defaults-file'] });
    await this.report(flags, report, `Removed ${report.library} and its functions.`);
  }
}
