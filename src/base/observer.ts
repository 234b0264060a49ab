export interface Progress {
  activity: string;
  unit: 'bytes' | 'files' | 'masks' | 'rows';
  done: number;
  total?: number;
}

/** How a long job talks to its caller, and how the caller stops it. */
export interface Observer {
  /** Something that the user should know, as a sentence. */
  onNote?: (note: string) => void;
  onProgress?: (progress: Progress) => void;
  signal?: AbortSignal;
}

/** For the work on one of several tables. */
export function observerOf(table: string, { onProgress, signal }: Observer): Observer {
  return {
    signal,
    onProgress: (progress) => onProgress?.({ ...progress, activity: `${progress.activity} ${table}:` }),
  };
}

/** What holds for every table is said for the first. */
export function eachOnce(onNote: Observer['onNote']): Observer['onNote'] {
  const said = new Set<string>();
  return (note) => {
    if (!said.has(note)) onNote?.(note);
    said.add(note);
  };
}
