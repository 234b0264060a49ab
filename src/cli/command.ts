import { Command } from '@oclif/core/command';
import { CLIError } from '@oclif/core/errors';
import * as Flags from '@oclif/core/flags';
import { EXIT_CODES, SilcaError, errorCode, explain } from '../base/errors.js';
import type * as Library from '../index.js';
import { Reporter } from './reporter.js';
import { print, tell } from './terminal.js';

export type Silca = typeof Library;

/** What a shell reports for a process that the signal killed. */
const SIGNAL_EXITS = { SIGHUP: 129, SIGINT: 130, SIGPIPE: 141, SIGTERM: 143 } as const;

/** How long an interrupted command has to clean up. What it leaves after that, the next run removes. */
const GRACE_MS = 10_000;

/** A mistyped command line can put a database URL into any message. */
export function withoutPasswords(message: string): string {
  return message.replace(/(\w+:\/+[^\s:/]*):\S*@/g, '$1:***@');
}

/** What every command shares: stderr, interruption, and one way to fail. */
export abstract class SilcaCommand extends Command {
  static override baseFlags = {
    home: Flags.string({
      summary: "The folder of the keys and the cache. Otherwise SILCA_HOME, or the platform's usual place.",
      helpValue: 'DIR',
      helpGroup: 'GLOBAL',
    }),
    quiet: Flags.boolean({
      char: 'q',
      summary: 'Print no plan, note or progress. Warnings are still printed.',
      helpGroup: 'GLOBAL',
    }),
  };

  protected reporter = new Reporter(true);
  private readonly interruption = new AbortController();

  /** Loads the library, which `--help` does without, and returns the options that every call takes. */
  protected async start(flags: { home?: string; quiet: boolean }): Promise<{
    silca: Silca;
    common: Library.HomeOptions & Required<Library.Observer>;
  }> {
    const reporter = new Reporter(flags.quiet);
    this.reporter = reporter;
    // oclif's listener would throw a failed write out of reach. Each write reports its own.
    process.stdout.removeAllListeners('error').on('error', () => undefined);
    // The listeners stay, since one Ctrl-C comes twice where a launcher such as npm passes it on.
    for (const name of ['SIGHUP', 'SIGINT', 'SIGTERM'] as const) {
      process.on(name, () => {
        this.interruption.abort(name);
        setTimeout(() => void this.catch(name), GRACE_MS).unref();
      });
    }
    const common = {
      home: flags.home,
      signal: this.interruption.signal,
      onNote: (note: string) => reporter.say(note),
      onProgress: (progress: Library.Progress) => reporter.show(progress),
    };
    return { silca: await import('../index.js'), common };
  }

  /** Prints a report on stdout: as JSON with --json, else as text unless --quiet. */
  protected async report(flags: { json?: boolean; quiet: boolean }, json: object, text: string): Promise<void> {
    this.reporter.stop();
    if (flags.json) await print(`${JSON.stringify(json, null, 2)}\n`);
    else if (!flags.quiet) await print(`${text}\n`);
  }

  protected override catch(thrown: unknown): Promise<never> {
    this.reporter.stop();
    const [code, message] = this.diagnose(explain(thrown));
    if (message) tell(withoutPasswords(message));
    // Exit at once: stdin, or a consumer of stdout, may never finish.
    return process.exit(code);
  }

  protected override finally(): Promise<void> {
    this.reporter.stop();
    return Promise.resolve();
  }

  private diagnose(error: unknown): [code: number, message?: string] {
    const { signal } = this.interruption;
    if (signal.aborted) return [SIGNAL_EXITS[signal.reason as 'SIGINT'], 'Interrupted.'];
    // A server that hangs up can give an EPIPE too, but that has been explained.
    if (error instanceof SilcaError) return [EXIT_CODES[error.kind], error.message];
    if (errorCode(error) === 'EPIPE') return [SIGNAL_EXITS.SIGPIPE];
    const { message, stack, name } = error as Error;
    if (name === 'ExitPromptError') return [SIGNAL_EXITS.SIGINT];
    if (error instanceof CLIError) {
      const problem = message.replace(/\s*See more help with --help/, '');
      return [EXIT_CODES.usage, `${problem}\nSee \`silca ${this.id?.replace(':', ' ')} --help\`.`];
    }
    return [
      1,
      process.env.SILCA_DEBUG
        ? stack
        : `${message}\nRun the command again. If it still fails, SILCA_DEBUG=1 shows where.`,
    ];
  }
}
