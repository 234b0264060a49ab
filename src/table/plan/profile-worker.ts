import { serve } from '../../threads/serve.js';
import type { Chunk } from '../text/split.js';
import { type ChunkProfile, type ProfileSettings, profileChunk } from './profile.js';
import { Grid } from '../grid.js';

export interface ProfileTask {
  chunks: Chunk[];
  settings: ProfileSettings;
}

const grid = new Grid();

export default serve(({ chunks, settings }: ProfileTask): ChunkProfile[] =>
  chunks.map((chunk) => profileChunk(grid, chunk, settings)),
);
