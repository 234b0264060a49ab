import { SilcaCommand } from '../../cli/command.js';
import { describeSumIndexes } from '../../cli/describe.js';
import { sumIndexArgs, sumIndexFlags } from '../../cli/flags.js';

export default class Add extends SilcaCommand {
  static override summary = 'Make encrypted columns of a loaded table quick to add up.';
  static override description =
    'It needs no key. The server copies the table, with 13 more bytes for each value, and writers wait meanwhile.';
  static override examples = [
    'silca sum-index add l_quantity,l_extendedprice --db mysql://me@localhost/load --table lineitem',
  ];
  static override args = sumIndexArgs;
  static override flags = sumIndexFlags;

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Add);
    const { silca, common } = await this.start(flags);
    const { db, table, 'defaults-file': defaultsFile } = flags;
    const report = await silca.addSumIndex({ ...common, db, table, defaultsFile, columns: [args.cols] });
    await this.report(flags, report, describeSumIndexes(report));
  }
}
