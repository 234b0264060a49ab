import { serve } from '../pool.js';
import type { Chunk } from './chunks.js';
import { type Profile, type ProfileSettings, profileChunk } from './profile.js';
import { Sheet } from './sheet.js';

export interface ProfileTask {
  chunk: Chunk;
  settings: ProfileSettings;
}

const sheet = new Sheet();

export default serve(({ chunk, settings }: ProfileTask): Profile => profileChunk(sheet, chunk, settings));
