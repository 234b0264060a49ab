import { SilcaCommand } from '../../cli/command.js';
import { jsonFlag } from '../../cli/flags.js';
import { count } from '../../base/wording.js';

export default class CacheAdopt extends SilcaCommand {
  static override summary = 'Accept a cache that was moved here.';
  static override description =
    'Do this only if no other copy of the cache has been or will be used: a mask that is used twice gives data away. If in doubt, clear the cache and warm it again.';

  static override examples = ['silca cache adopt --home /mnt/moved'];
  static override flags = { json: jsonFlag };

  async run(): Promise<void> {
    const { flags } = await this.parse(CacheAdopt);
    const { silca, common } = await this.start(flags);
    const adopted = await silca.adoptCache(common);
    await this.report(
      flags,
      { adopted },
      `Adopted ${count(adopted, 'mask')}.${adopted > 0 ? ' Destroy every other copy of this cache.' : ''}`,
    );
  }
}
