import { flush, handle, run, settings } from '@oclif/core';
import { withoutPasswords } from './command.js';

export async function main(root: string): Promise<void> {
  // Run what was built, even in a checkout that has the sources beside it.
  settings.enableAutoTranspile = false;
  try {
    await run(process.argv.slice(2), root);
    await flush();
  } catch (error) {
    // Only oclif's own failures get this far, such as an unknown command.
    const failure = error as Error;
    failure.message = `${withoutPasswords(failure.message)}\nSee \`silca --help\`.`;
    await handle(failure);
  }
}
