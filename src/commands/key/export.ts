import * as Flags from '@oclif/core/flags';
import { write } from '../../base/files.js';
import { SilcaCommand } from '../../cli/command.js';
import { passphraseFlags, passphraseOf } from '../../cli/flags.js';

export default class KeyExport extends SilcaCommand {
  static override summary = 'Print a key for a writer, which can then encrypt but not decrypt.';
  static override examples = [
    'silca key export --public > public.key',
    'silca key export --fingerprint > fingerprint.key',
    'silca key export --writer > writer.key',
  ];

  static override flags = {
    public: Flags.boolean({ summary: 'The public key.', exactlyOne: ['public', 'fingerprint', 'writer'] }),
    fingerprint: Flags.boolean({ summary: 'The fingerprint key. Keep it from the server: it lets guesses be tested.' }),
    writer: Flags.boolean({ summary: 'The writer key, which signs a load. Keep it from the server too.' }),
    ...passphraseFlags,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(KeyExport);
    const { silca, common } = await this.start(flags);
    const part = (['fingerprint', 'writer'] as const).find((each) => flags[each]) ?? 'public';
    await write(process.stdout, await silca.exportKey(part, { ...common, passphrase: passphraseOf(flags) }));
  }
}
