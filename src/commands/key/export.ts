import * as Flags from '@oclif/core/flags';
import { SilcaCommand } from '../../cli/command.js';
import { passphraseFlags, passphraseOf } from '../../cli/flags.js';
import { write } from '../../base/files.js';

export default class KeyExport extends SilcaCommand {
  static override summary = 'Print a key for a writer, which can then encrypt but not decrypt.';
  static override examples = [
    'silca key export --public > public.key',
    'silca key export --fingerprint > fingerprint.key',
  ];

  static override flags = {
    public: Flags.boolean({ summary: 'The public key.', exactlyOne: ['public', 'fingerprint'] }),
    fingerprint: Flags.boolean({ summary: 'The fingerprint key. Keep it from the server: it lets guesses be tested.' }),
    ...passphraseFlags,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(KeyExport);
    const { silca, common } = await this.start(flags);
    const part = flags.public ? 'public' : 'fingerprint';
    await write(process.stdout, await silca.exportKey(part, { ...common, passphrase: passphraseOf(flags) }));
  }
}
