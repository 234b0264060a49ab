import * as Args from '@oclif/core/args';
import { SilcaCommand } from '../cli/command.js';
import {
  allTablesFlag,
  databaseInput,
  defaultsFileFlag,
  fromFlags,
  planFlags,
  planOptions,
  tableInput,
} from '../cli/flags.js';
import { remarksOfAll } from '../cli/plans.js';
import { print } from '../cli/terminal.js';
import type { Remarked } from '../table/remark.js';

export default class Schema extends SilcaCommand {
  static override summary = 'Print the whole plan for a table or a database as JSON, to edit and keep.';
  static override description = '`silca encrypt --schema` follows it and guesses nothing.';
  static override examples = [
    'silca schema sales.csv --seal rest > sales.json',
    'silca schema --from mysql://me@localhost/shop --all-tables --fingerprint email > shop.json',
  ];

  static override strict = false;
  static override args = {
    file: Args.string({ description: 'The table, or - for stdin. Several files make one table.', ignoreStdin: true }),
  };

  static override flags = {
    ...fromFlags,
    'all-tables': allTablesFlag('Plan every table of --from. Column flags take TABLE.COLUMN.', 'from', ['from-table']),
    'defaults-file': defaultsFileFlag,
    ...planFlags,
  };

  async run(): Promise<void> {
    const { argv, flags } = await this.parse(Schema);
    const { silca, common } = await this.start(flags);
    const files = argv.map(String);
    if (flags['all-tables']) {
      const options = { ...common, ...(await planOptions(flags, silca.parseDatabaseSchema)), reusable: true };
      const plan = await silca.inspectDatabase(databaseInput(files, flags), options);
      return this.print(silca.formatDatabaseSchema(plan.tables), remarksOfAll(plan));
    }
    const options = { ...common, ...(await planOptions(flags, silca.parseSchema)), reusable: true };
    const plan = await silca.inspect(tableInput(files, flags, common.signal), options);
    return this.print(silca.formatSchema(plan), plan);
  }

  private print(schema: string, { notes, warnings }: Remarked): Promise<void> {
    for (const note of notes) {
      if (warnings.includes(note)) this.reporter.warn(note);
      else this.reporter.say(note);
    }
    this.reporter.stop();
    return print(schema);
  }
}
