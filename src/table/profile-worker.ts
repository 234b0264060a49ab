import { serve } from '../threads/serve.js';
import type { Chunk } from './chunks.js';
import { type ChunkProfile, type ProfileSettings, profileChunk } from './profile.js';
import { Sheet } from './sheet.js';

export interface ProfileTask {
  chunks: Chunk[];
  settings: ProfileSettings;
}

const sheet = new Sheet();

export default serve(({ chunks, settings }: ProfileTask): ChunkProfile[] =>
  chunks.map((chunk) => profileChunk(sheet, chunk, settings)),
);
