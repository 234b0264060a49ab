import { write } from '../base/files.js';
import type { Progress } from '../base/observer.js';
import { count, size } from '../base/wording.js';
import { tell } from './terminal.js';

const REFRESH_MS = 100;

/** For a terminal that does not say. */
const USUAL_WIDTH = 80;
const ERASE_LINE = '\r\x1b[K';

/** Notes and progress, on stderr. Progress shows only on a terminal, as one line that is written over. */
export class Reporter {
  private phase?: { activity: string; start: number; done: number };
  private shown = performance.now();
  private hasLine = false;

  constructor(private readonly isQuiet: boolean) {}

  say(text: string): void {
    if (this.isQuiet) return;
    this.stop();
    tell(text);
  }

  /** This is printed even when the user has asked for quiet. */
  warn(text: string): void {
    this.stop();
    tell(`Warning: ${text}`);
  }

  show(progress: Progress): void {
    if (this.isQuiet || !process.stderr.isTTY) return;
    const now = performance.now();
    if (this.phase?.activity !== progress.activity || progress.done < this.phase.done) {
      this.phase = { activity: progress.activity, start: now, done: progress.done };
    }
    if (progress.done === progress.total) return this.stop();
    if (now - this.shown < REFRESH_MS) return;
    this.shown = now;
    const rate = ((progress.done - this.phase.done) * 1000) / Math.max(1, now - this.phase.start);
    this.draw(describe(progress, rate));
  }

  stop(): void {
    if (this.hasLine) this.draw('');
  }

  /** A line that wrapped could not be erased. */
  private draw(line: string): void {
    const room = (process.stderr.columns || USUAL_WIDTH) - 1;
    this.hasLine = line !== '';
    write(process.stderr, ERASE_LINE + line.slice(0, room)).catch(() => undefined);
  }
}

function describe({ activity, unit, done, total }: Progress, rate: number): string {
  const amount = (n: number): string => (unit === 'bytes' ? size(n) : count(Math.round(n), unit.slice(0, -1)));
  const parts = [`${activity} ${amount(done)}${total === undefined ? '' : ` of ${amount(total)}`}`];
  if (rate > 0) parts.push(`${amount(rate)} a second`);
  if (rate > 0 && total !== undefined) parts.push(`${Math.ceil((total - done) / rate)} s left`);
  return parts.join(', ');
}
