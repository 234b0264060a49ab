import * as Args from '@oclif/core/args';
import { SilcaCommand } from '../cli/command.js';
import { inputOf, planFlags, planOptions } from '../cli/flags.js';
import { print } from '../cli/terminal.js';

export default class Schema extends SilcaCommand {
  static override summary = "Print a file's whole plan as JSON, to edit and keep.";
  static override description = '`silca encrypt --schema` follows it and guesses nothing.';
  static override examples = ['silca schema sales.csv --seal rest > sales.json'];
  static override strict = false;
  static override args = {
    file: Args.string({
      description: 'The table, or - for stdin. Several files make one table.',
      required: true,
      ignoreStdin: true,
    }),
  };
  static override flags = planFlags;

  async run(): Promise<void> {
    const { argv, flags } = await this.parse(Schema);
    const { silca, common } = await this.start(flags);
    const options = { ...common, ...(await planOptions(silca, flags)), reusable: true };
    const { table, dialect, columns, notes, warnings } = await silca.inspect(
      argv.map((file) => inputOf(String(file), common.signal)),
      options,
    );
    for (const note of notes) {
      if (warnings.includes(note)) this.reporter.warn(note);
      else common.onNote(note);
    }
    this.reporter.stop();
    await print(silca.formatSchema({ table, dialect, columns }));
  }
}
