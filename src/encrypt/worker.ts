// Encrypts a block for each chunk: the online phase, and the offline one too for masks that the cache lacked.
import { workerData } from 'piscina';
import { readMask } from '../cache/segment.js';
import type { Ticket } from '../cache/supply.js';
import type { PublicKey } from '../engine/keys.js';
import { type MakeMask, type Sampling, openMaskMaker } from '../engine/masks.js';
import type { MaskKind } from '../engine/scheme.js';
import { createScheme } from '../engine/schemes.js';
import { Sealer } from '../engine/sealer.js';
import type { Part } from '../mysql/load/load.js';
import { serve } from '../threads/serve.js';
import { share } from '../threads/buffers.js';
import type { Chunk } from '../table/chunk.js';
import { Encoder, type Job } from './encoder.js';

export interface EncryptSetup {
  key: PublicKey;
  sampling: Sampling;
}

export interface Order {
  chunk: Chunk;
  block: number;
  tickets: Ticket[];
  /** A buffer for the output, to save making one. */
  spare?: SharedArrayBuffer;
}

/** A thread serves one job, so every task has the same. */
export interface EncryptTask {
  job: Job;
  orders: Order[];
}

export type Encoded = Record<Part, Uint8Array[]> & { nullMarks: number };

const { key, sampling } = workerData as EncryptSetup;
const scheme = createScheme(key);
let encoder: Encoder | undefined;
let sealing: Promise<Sealer> | undefined;
let maker: Promise<MakeMask> | undefined;

function takeMask(tickets: Ticket[], makeMask?: MakeMask): MaskKind {
  // Taking the ticket out of the list is what keeps this thread from using a mask twice.
  const ticket = tickets.pop();
  if (ticket && 'fd' in ticket) return readMask(ticket, scheme.mask);
  if (!ticket || !makeMask) throw new Error('the block needs more masks than it was given');
  return makeMask(ticket.radix);
}

export default serve(async ({ job, orders }: EncryptTask): Promise<Encoded[]> => {
  const isCold = orders.some(({ tickets }) => tickets.some((ticket) => 'radix' in ticket));
  if (isCold) maker ??= openMaskMaker(scheme, sampling);
  const makeMask = await maker;
  if (job.dataKey) sealing ??= Sealer.load();
  const sealer = await sealing;
  return orders.map(({ chunk, block, tickets, spare }) => {
    encoder ??= new Encoder(job, scheme, sealer);
    const marksBefore = encoder.nullMarks;
    const { rows, blocks } = encoder.encode(chunk, block, () => takeMask(tickets, makeMask));
    const shared = share([...rows, ...blocks], spare);
    return {
      rows: shared.slice(0, rows.length),
      blocks: shared.slice(rows.length),
      nullMarks: encoder.nullMarks - marksBefore,
    };
  });
});
