import { SilcaCommand } from '../../cli/command.js';

export default class CacheClear extends SilcaCommand {
  static override summary = 'Delete every mask. No key or data is lost.';
  static override examples = ['silca cache clear'];

  async run(): Promise<void> {
    const { flags } = await this.parse(CacheClear);
    const { silca, common } = await this.start(flags);
    await silca.clearCache(common);
    common.onNote('The cache is empty.');
  }
}
