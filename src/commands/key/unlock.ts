import { SilcaCommand } from '../../cli/command.js';
import { passphraseFlags, passphraseOf } from '../../cli/flags.js';

export default class KeyUnlock extends SilcaCommand {
  static override summary = 'Take the passphrase off the secret key.';
  static override examples = ['silca key unlock'];
  static override flags = passphraseFlags;

  async run(): Promise<void> {
    const { flags } = await this.parse(KeyUnlock);
    const { silca, common } = await this.start(flags);
    await silca.unlockKey({ ...common, passphrase: passphraseOf(flags) });
    common.onNote('The secret key has no passphrase now.');
  }
}
