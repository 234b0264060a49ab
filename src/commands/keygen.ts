import * as Flags from '@oclif/core/flags';
import { SilcaCommand } from '../cli/command.js';
import { describeKey } from '../cli/describe.js';
import { jsonFlag, passphraseFlags, passphraseOf } from '../cli/flags.js';
import { DEFAULT_DECIMALS, SCHEMES } from '../engine/parameters.js';

export default class Keygen extends SilcaCommand {
  static override summary = 'Make a key. An existing one is never overwritten.';
  static override description = 'A key is made for one scheme, and every other command follows the key.';
  static override examples = [
    'silca keygen',
    'silca keygen --scheme silcaz --max 5e9 --decimals 3',
    'silca keygen --lock',
  ];

  static override flags = {
    scheme: Flags.option({
      summary: 'packed is for tables. silca (CKKS) and silcaz (BGV) make a whole SEAL ciphertext of each value.',
      options: SCHEMES,
      default: 'packed' as const,
    })(),
    max: Flags.string({
      summary: 'The largest magnitude. By default just under 1e10 for packed, and 1e7 for the others.',
      helpValue: 'N',
    }),
    decimals: Flags.integer({
      summary: 'The decimals to allow for.',
      helpValue: 'D',
      default: DEFAULT_DECIMALS,
      min: 0,
    }),
    lock: Flags.boolean({ summary: 'Lock the secret key with a passphrase.' }),
    ...passphraseFlags,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Keygen);
    const { silca, common } = await this.start(flags);
    const { scheme, max, decimals } = flags;
    const lock = flags.lock || flags['passphrase-file'] !== undefined;
    const key = await silca.keygen({ ...common, scheme, max, decimals, lock, passphrase: passphraseOf(flags, true) });
    await this.report(
      flags,
      key,
      `${describeKey(key)}\n\nBack up secret.key: nothing can be decrypted without it. Next: silca warm`,
    );
  }
}
