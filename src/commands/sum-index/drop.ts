import { SilcaCommand } from '../../cli/command.js';
import { describeSumIndexes } from '../../cli/describe.js';
import { sumIndexArgs, sumIndexFlags } from '../../cli/flags.js';

export default class Drop extends SilcaCommand {
  static override summary = 'Drop the sum indexes of some columns.';
  static override description = 'It needs no key, and changes no answer.';
  static override examples = [
    'silca sum-index drop l_quantity,l_extendedprice --db mysql://me@localhost/load --table lineitem',
  ];
  static override args = sumIndexArgs;
  static override flags = sumIndexFlags;

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Drop);
    const { silca, common } = await this.start(flags);
    const { db, table, 'defaults-file': defaultsFile } = flags;
    const report = await silca.dropSumIndex({ ...common, db, table, defaultsFile, columns: [args.cols] });
    await this.report(flags, report, describeSumIndexes(report));
  }
}
