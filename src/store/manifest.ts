// The files of an output folder.
import * as v from 'valibot';
import { Count, type Format } from '../base/document.js';
import { type Run, runEntries } from './run.js';

export const FILES = { rows: 'rows.tsv', blocks: 'blocks.tsv', script: 'load.sql', manifest: 'manifest.json' } as const;

export interface Digest {
  bytes: number;
  crc32: number;
}

export interface Manifest extends Run {
  table: string;
  files: Record<'rows' | 'blocks', Digest>;
}

const Digest = v.object({ bytes: Count, crc32: Count });

export const MANIFEST: Format<Manifest> = {
  name: 'silca manifest',
  version: 3,
  body: v.object({ ...runEntries, table: v.string(), files: v.object({ rows: Digest, blocks: Digest }) }),
};
