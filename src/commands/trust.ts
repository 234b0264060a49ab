import * as Flags from '@oclif/core/flags';
import { SilcaCommand } from '../cli/command.js';
import { dbFlag, defaultsFileFlag, jsonFlag } from '../cli/flags.js';

export default class Trust extends SilcaCommand {
  static override summary =
    'Accept a table as the server shows it now, after a rename or another change that you meant.';
  static override description =
    'A home remembers each table that it has loaded or read, and refuses a server that says otherwise. Run this only if you know why the table changed: queries will send their constants for every other column in the clear.';

  static override examples = ['silca trust --db mysql://me@localhost/load --table lineitem'];

  static override flags = {
    db: Flags.string({ ...dbFlag, required: true }),
    table: Flags.string({ summary: 'The table to accept as it is now.', helpValue: 'NAME', required: true }),
    'defaults-file': defaultsFileFlag,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Trust);
    const { silca, common } = await this.start(flags);
    const { db, table } = flags;
    const report = await silca.trustTable({ ...common, db, table, defaultsFile: flags['defaults-file'] });
    const names = (columns: { name: string }[]): string => columns.map(({ name }) => name).join(', ');
    const lines = [`Protected in ${table}: ${names(report.protected) || 'no column'}.`];
    if (report.forgotten.length > 0) lines.push(`No longer protected as before: ${names(report.forgotten)}.`);
    await this.report(flags, report, lines.join('\n'));
  }
}
