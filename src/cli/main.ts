// oclif's parts are imported one by one, here and in the commands, since its index loads fifty more files.
import { flush } from '@oclif/core/flush';
import { handle } from '@oclif/core/handle';
import { run } from '@oclif/core/run';
import { settings } from '@oclif/core/settings';
import { withoutPasswords } from './command.js';
import { printable } from './terminal.js';

export async function main(root: string): Promise<void> {
  // Run what was built, even in a checkout that has the sources beside it.
  settings.enableAutoTranspile = false;
  try {
    await run(process.argv.slice(2), root);
    await flush();
  } catch (error) {
    // Only oclif's own failures get this far, such as an unknown command.
    const failure = error as Error;
    failure.message = `${printable(withoutPasswords(failure.message))}\nSee \`silca --help\`.`;
    await handle(failure);
  }
}
