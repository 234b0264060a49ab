import type { Ora } from 'ora';
import type { Progress } from '../base/observer.js';
import { count, size } from '../base/wording.js';

const REFRESH_MS = 100;

/** Notes and progress, on stderr. Progress shows only on a terminal. */
export class Reporter {
  private spinner?: Ora;
  private loading?: Promise<void>;
  private phase?: { activity: string; start: number; done: number };
  private shown = 0;

  constructor(private readonly isQuiet: boolean) {}

  say(text: string): void {
    if (this.isQuiet) return;
    this.spinner?.clear();
    process.stderr.write(`${text}\n`);
  }

  /** This is printed even when the user has asked for quiet. */
  warn(text: string): void {
    this.spinner?.clear();
    process.stderr.write(`Warning: ${text}\n`);
  }

  show(progress: Progress): void {
    if (this.isQuiet || !process.stderr.isTTY) return;
    const now = performance.now();
    if (this.phase?.activity !== progress.activity || progress.done < this.phase.done) {
      this.phase = { activity: progress.activity, start: now, done: progress.done };
    }
    this.loading ??= import('ora').then(({ default: ora }) => {
      // Reading stdin is not the spinner's business: the table may be coming from there.
      this.spinner = ora({ discardStdin: false, color: process.env.NO_COLOR ? false : 'cyan' });
    });
    if (!this.spinner || now - this.shown < REFRESH_MS) return;
    this.shown = now;
    const rate = ((progress.done - this.phase.done) * 1000) / Math.max(1, now - this.phase.start);
    this.spinner.start(describe(progress, rate));
    if (progress.done === progress.total) this.stop();
  }

  stop(): void {
    this.spinner?.stop();
  }
}

function describe({ activity, unit, done, total }: Progress, rate: number): string {
  const amount = (n: number): string => (unit === 'bytes' ? size(n) : count(Math.round(n), unit.slice(0, -1)));
  const parts = [`${activity} ${amount(done)}${total === undefined ? '' : ` of ${amount(total)}`}`];
  if (rate > 0) parts.push(`${amount(rate)} a second`);
  if (rate > 0 && total !== undefined) parts.push(`${Math.ceil((total - done) / rate)} s left`);
  return parts.join(', ');
}
