import { SilcaCommand } from '../cli/command.js';
import { describeKey } from '../cli/describe.js';
import { jsonFlag } from '../cli/flags.js';

export default class Status extends SilcaCommand {
  static override summary = 'Show the key, its scheme, and how many values the cache covers.';
  static override examples = ['silca status', 'silca status --json'];
  static override flags = { json: jsonFlag };

  async run(): Promise<void> {
    const { flags } = await this.parse(Status);
    const { silca, common } = await this.start(flags);
    const status = await silca.status(common);
    await this.report({ ...flags, quiet: false }, status, describeKey(status.key, status.cache));
  }
}
