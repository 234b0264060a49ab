import { serve } from '../../threads/serve.js';
import type { Chunk } from '../chunk.js';
import { Grid } from '../grid.js';
import type { ChunkProfile } from './profile.js';
import { type ProfileSettings, profileChunk } from './tally.js';

export interface ProfileTask {
  chunks: Chunk[];
  settings: ProfileSettings;
}

const grid = new Grid();

export default serve(({ chunks, settings }: ProfileTask): ChunkProfile[] =>
  chunks.map((chunk) => profileChunk(grid, chunk, settings)),
);
