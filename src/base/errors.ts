/** The exit code of each kind of failure. Anything unforeseen exits with 1. */
export const EXIT_CODES = { usage: 2, input: 3, key: 4, storage: 5, database: 6, damaged: 7 } as const;

export type FailureKind = keyof typeof EXIT_CODES;

/** A failure that the user can act on: where and what on the first line, what to do on the next. */
export class SilcaError extends Error {
  override readonly name = 'SilcaError';

  constructor(
    readonly kind: FailureKind,
    readonly problem: string,
    readonly remedy: string,
  ) {
    super(`${problem}\n${remedy}`);
  }

  /** The same failure, with its place in front. */
  at(place: string): SilcaError {
    const placed = new SilcaError(this.kind, `${place}: ${this.problem}`, this.remedy);
    return Object.setPrototypeOf(placed, Object.getPrototypeOf(this) as object) as SilcaError;
  }
}

/** Runs `work`, and says where any SilcaError that it throws happened. */
export function within<T>(place: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof SilcaError ? error.at(place) : error;
  }
}

export function damaged(problem: string): SilcaError {
  return new SilcaError('damaged', problem, 'Restore it from a backup, or encrypt the source again.');
}

export function newerFormat(format: string, version: number, known: number): SilcaError {
  return new SilcaError(
    'damaged',
    `${format} version ${version} is newer than this release, which reads version ${known}`,
    'Upgrade silca.',
  );
}

/** The code of a system or driver error, such as ENOENT. */
export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

const SYSTEM_FAILURES: Record<string, [FailureKind, problem: string, remedy: string]> = {
  ENOENT: ['input', 'no such file or folder', 'Check the path.'],
  EISDIR: ['input', 'this is a folder', 'Name a file.'],
  ENOTDIR: ['input', 'part of this path is a file, where a folder is needed', 'Check the path.'],
  EEXIST: ['storage', 'a file is in the way', 'Move it, or choose another path.'],
  EACCES: ['storage', 'permission denied', 'Run as the user who owns it, or change its permissions.'],
  EPERM: ['storage', 'operation not permitted', 'Run as the user who owns it, or change its permissions.'],
  EROFS: ['storage', 'the file system is read-only', 'Choose a writable place.'],
  ENOSPC: ['storage', 'the disk is full', 'Free some space, then run the same command again.'],
  EDQUOT: ['storage', 'the disk quota is used up', 'Free some space, then run the same command again.'],
  EFBIG: ['storage', 'the file size limit is reached', 'Raise the limit, then run the same command again.'],
};

/** Node reserves 10 GB of addresses for each WebAssembly memory, though it uses few of them. */
const NO_WASM_MEMORY = /WebAssembly\.\w+\(\).*(out of|allocate) .*memory/i;

/** Turns the system errors that users meet into SilcaErrors, and returns any other error as it is. */
export function explain(error: unknown, place?: string): unknown {
  if (error instanceof SilcaError) return error;
  if (error instanceof Error && NO_WASM_MEMORY.test(error.message)) {
    return new SilcaError(
      'storage',
      'WebAssembly could not reserve its memory',
      'Lift the limit on virtual memory, which `ulimit -v` shows, or set NODE_OPTIONS=--disable-wasm-trap-handler.',
    );
  }
  const known = SYSTEM_FAILURES[errorCode(error) ?? ''];
  if (!known) return error;
  const where = (error as NodeJS.ErrnoException).path ?? place;
  const failure = new SilcaError(...known);
  return where === undefined ? failure : failure.at(where);
}
