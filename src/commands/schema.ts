import { Args } from '@oclif/core';
import { SilcaCommand } from '../cli/command.js';
import { inputOf, planFlags, planOptions } from '../cli/flags.js';
import { write } from '../base/files.js';

export default class Schema extends SilcaCommand {
  static override summary = "Print a file's whole plan as JSON, to edit and keep.";
  static override description = '`silca encrypt --schema` follows it and guesses nothing.';
  static override examples = ['silca schema sales.csv --seal rest > sales.json'];
  static override args = {
    file: Args.string({ description: 'The table, or - for stdin.', required: true, ignoreStdin: true }),
  };
  static override flags = planFlags;

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Schema);
    const { silca, common } = await this.start(flags);
    const options = { ...common, ...(await planOptions(silca, flags)), reusable: true };
    const { table, dialect, columns, notes, warnings } = await silca.inspect(
      inputOf(args.file, common.signal),
      options,
    );
    for (const note of notes) {
      if (warnings.includes(note)) this.reporter.warn(note);
      else common.onNote(note);
    }
    this.reporter.stop();
    await write(process.stdout, silca.formatSchema({ table, dialect, columns }));
  }
}
