import { text } from 'node:stream/consumers';
import * as Args from '@oclif/core/args';
import { SilcaCommand } from '../../cli/command.js';
import { describeKey } from '../../cli/describe.js';
import { jsonFlag } from '../../cli/flags.js';
import { SilcaError } from '../../base/errors.js';
import { readText } from '../../base/files.js';

export default class KeyImport extends SilcaCommand {
  static override summary = 'Set a writer up with what `silca key export` printed.';
  static override description =
    'Import the public key first. Compare the key that this prints with `silca status` at the owner.';
  static override examples = [
    'silca key import public.key',
    'silca key export --public | silca key import - --home writer',
  ];
  static override args = {
    file: Args.string({ description: 'The exported key, or - for stdin.', required: true, ignoreStdin: true }),
  };
  static override flags = { json: jsonFlag };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(KeyImport);
    const { silca, common } = await this.start(flags);
    const exported = await (args.file === '-' ? text(process.stdin) : readText(args.file));
    const key = await silca.importKey(exported, common).catch((error: unknown) => {
      throw error instanceof SilcaError ? error.at(args.file === '-' ? 'stdin' : args.file) : error;
    });
    await this.report(flags, key, describeKey(key));
  }
}
