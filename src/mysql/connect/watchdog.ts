// A server that is hard at work says nothing, and nor does one that has gone. Only another connection can tell which.

/** What that learns. `idle` means that the server knows of no statement under way. */
export type Verdict = 'working' | 'idle' | 'unreachable';

export interface Watched {
  /** Changes whenever bytes move. Undefined while no answer is awaited. */
  traffic(): string | undefined;
  askAfter(): Promise<Verdict>;
  giveUp(): void;
}

/** An answer may be on its way when the server first says that it is idle. */
const IDLE_VERDICTS = 2;

export class Watchdog {
  private readonly timer: NodeJS.Timeout;
  private lastTraffic?: string;
  private idleVerdicts = 0;
  private isAsking = false;

  constructor(
    private readonly watched: Watched,
    patienceMs: number,
  ) {
    this.timer = setInterval(() => void this.look(), patienceMs).unref();
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private async look(): Promise<void> {
    if (this.isAsking) return;
    const traffic = this.watched.traffic();
    if (traffic === undefined || traffic !== this.lastTraffic) {
      this.lastTraffic = traffic;
      this.idleVerdicts = 0;
      return;
    }
    this.isAsking = true;
    const verdict = await this.watched.askAfter();
    this.isAsking = false;
    if (this.watched.traffic() !== traffic) return;
    this.idleVerdicts = verdict === 'idle' ? this.idleVerdicts + 1 : 0;
    if (verdict === 'unreachable' || this.idleVerdicts === IDLE_VERDICTS) this.watched.giveUp();
  }
}
