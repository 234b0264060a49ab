// Encrypts one chunk for each task: the online phase, and the offline one too for masks that the cache lacked.
import { workerData } from 'piscina';
import { readMask } from '../cache/segment.js';
import type { Ticket } from '../cache/supply.js';
import type { PublicKey } from '../engine/keys.js';
import { createScheme } from '../engine/schemes.js';
import { type LatticeKeys, type ZeroSource, openZeroSource } from '../engine/seal.js';
import type { Part } from '../mysql/load.js';
import { serve } from '../pool.js';
import { share } from '../shuttle.js';
import type { Chunk } from '../table/chunks.js';
import { Encoder, type Job } from './encoder.js';

export interface EncryptSetup {
  job: Job;
  key: PublicKey;
  samplingKeys: LatticeKeys;
}

export interface EncryptTask {
  chunk: Chunk;
  block: number;
  tickets: Ticket[];
  /** A buffer for the output, to save making one. */
  spare?: SharedArrayBuffer;
}

export type Encoded = Record<Part, Uint8Array[]>;

const { job, key, samplingKeys } = workerData as EncryptSetup;
const scheme = createScheme(key);
const encoder = new Encoder(job, scheme);
let zeros: Promise<ZeroSource> | undefined;

export default serve(async ({ chunk, block, tickets, spare }: EncryptTask): Promise<Encoded> => {
  const isCold = tickets.some((ticket) => 'radix' in ticket);
  const freshZero = isCold ? await (zeros ??= openZeroSource(key.parameters, samplingKeys)) : undefined;
  const { rows, blocks } = encoder.encode(chunk, block, () => {
    // Taking the ticket out of the list is what keeps this thread from using a mask twice.
    const ticket = tickets.pop();
    if (ticket && 'fd' in ticket) return readMask(ticket, scheme.mask);
    if (!ticket || !freshZero) throw new Error('the block needs more masks than it was given');
    scheme.prepareMask(freshZero(), ticket.radix);
    return ticket.radix;
  });
  const shared = share([...rows, ...blocks], spare);
  return { rows: shared.slice(0, rows.length), blocks: shared.slice(rows.length) };
});
