// Flags as a user types them, or copies them from a message, for tests that do without a process.
import { execFileSync } from 'node:child_process';
import { Parser } from '@oclif/core';
import { planFlags, planOptions } from '../../dist/cli/flags.js';
import * as library from '../../dist/index.js';

/** The words that a shell makes of some text. */
export function shellWords(text) {
  if (/^[\w\s,.=-]*$/.test(text)) return text.split(' ').filter((word) => word !== '');
  return execFileSync('sh', ['-c', `printf '%s\\0' ${text}`], { encoding: 'utf8' })
    .split('\0')
    .slice(0, -1);
}

/** The library's options for the flags of `silca schema`. */
export async function optionsOf(text) {
  const { flags } = await Parser.parse(shellWords(text), { flags: planFlags });
  return planOptions(flags, library.parseSchema);
}

/** What a piece of work says: its error, or else the notes of its plan. */
export function messageOf(work) {
  return work.then(
    ({ notes }) => [notes].flat().join('\n'),
    ({ message }) => message,
  );
}
