import { workerData } from 'piscina';
import { serve } from '../pool.js';
import type { Chunk } from './chunks.js';
import { type ChunkProfile, type ProfileSettings, profileChunk } from './profile.js';
import { Sheet } from './sheet.js';

const sheet = new Sheet();

export default serve((chunk: Chunk): ChunkProfile => profileChunk(sheet, chunk, workerData as ProfileSettings));
