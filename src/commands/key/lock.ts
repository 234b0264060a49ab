import { SilcaCommand } from '../../cli/command.js';
import { passphraseFlags, passphraseOf } from '../../cli/flags.js';

export default class KeyLock extends SilcaCommand {
  static override summary = 'Lock the secret key with a passphrase.';
  static override description =
    'Only decrypt and query will ask for it. Warming then uses the public key, which takes about twice as long.';
  static override examples = ['silca key lock', 'silca key lock --passphrase-file passphrase.txt'];
  static override flags = passphraseFlags;

  async run(): Promise<void> {
    const { flags } = await this.parse(KeyLock);
    const { silca, common } = await this.start(flags);
    await silca.lockKey({ ...common, passphrase: passphraseOf(flags, true) });
    common.onNote('The secret key is locked. Copies made before now are not.');
  }
}
