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
