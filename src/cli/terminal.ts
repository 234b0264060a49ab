// Text that a file or a server chose must not get to drive a terminal.
import { write } from '../base/files.js';

function spelt(code: string): string {
  return `\\x${code.charCodeAt(0).toString(16).padStart(2, '0')}`;
}

export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, spelt);
}

/** The same for text that has lines and tabs of its own. */
function printableLines(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, spelt);
}

/** Whole lines for stdout. A file or a pipe gets them byte for byte. */
export function print(lines: Uint8Array | string): Promise<void> {
  if (!process.stdout.isTTY) return write(process.stdout, lines);
  return write(process.stdout, printableLines(Buffer.from(lines).toString()));
}

/** A message for stderr, which a log may bring to a terminal later. That nobody reads it is no failure. */
export function tell(message: string): void {
  write(process.stderr, `${printableLines(message)}\n`).catch(() => undefined);
}
