import { SilcaError } from '../base/errors.js';

/** Node cannot sync a folder on Windows, so a used mask could come back after a power loss, and a new key vanish. */
export function requireDurableFolders(): void {
  if (process.platform !== 'win32') return;
  throw new SilcaError(
    'storage',
    'Silca does not write keys, caches or folders on Windows, where it cannot make them survive a power loss',
    'Run it under WSL, with its home on the Linux file system.',
  );
}
