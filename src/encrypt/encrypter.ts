// Encrypts a block for each chunk: the online phase, and the offline one too for masks that the cache lacked.
import { readMask } from '../cache/segment.js';
import type { Ticket } from '../cache/supply.js';
import type { PublicKey } from '../engine/keys.js';
import { type MaskMaker, type Sampling, openMaskMaker } from '../engine/masks.js';
import type { MaskKind, Scheme } from '../engine/scheme.js';
import { createScheme } from '../engine/schemes.js';
import { Sealer } from '../engine/sealer.js';
import type { Part } from '../mysql/load/load.js';
import { share } from '../threads/buffers.js';
import type { Chunk } from '../table/chunk.js';
import { Encoder, type Job, type Measures } from './encoder.js';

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

/** An encrypter serves one job, so every task has the same. */
export interface EncryptTask {
  job: Job;
  orders: Order[];
}

export interface Encoded extends Record<Part, Uint8Array[]>, Measures {
  nullMarks: number;
}

/** It owns kernel memory, so each thread makes its own. */
export class Encrypter {
  private readonly scheme: Scheme;
  private readonly sampling: Sampling;
  private encoder?: Encoder;
  // A thread may have two tasks at once, and they must wait for the same one of each.
  private sealer?: Promise<Sealer>;
  private maker?: Promise<MaskMaker>;

  constructor({ key, sampling }: EncryptSetup) {
    this.scheme = createScheme(key);
    this.sampling = sampling;
  }

  async encrypt({ job, orders }: EncryptTask): Promise<Encoded[]> {
    const isCold = orders.some(({ tickets }) => tickets.some((ticket) => 'radix' in ticket));
    if (isCold) this.maker ??= openMaskMaker(this.scheme, this.sampling);
    const maker = await this.maker;
    if (job.dataKey) this.sealer ??= Sealer.load();
    const sealer = await this.sealer;
    this.encoder ??= new Encoder(job, this.scheme, sealer);
    const { encoder } = this;

    return orders.map(({ chunk, block, tickets, spare }) => {
      // The caller may be on this thread, and needs its own list to release the tickets.
      const unused = [...tickets];
      const marksBefore = encoder.nullMarks;
      const { rows, blocks, ...measures } = encoder.encode(chunk, block, () => this.takeMask(unused, maker));
      const shared = share([...rows, ...blocks], spare);
      return {
        rows: shared.slice(0, rows.length),
        blocks: shared.slice(rows.length),
        nullMarks: encoder.nullMarks - marksBefore,
        ...measures,
      };
    });
  }

  /** Erases what it can of the keys, the masks and the values. The instance is of no use afterwards. */
  async wipe(): Promise<void> {
    this.scheme.wipe();
    this.encoder?.wipe();
    // One that failed to open has failed its task, and holds nothing.
    const maker = await this.maker?.catch(() => undefined);
    const sealer = await this.sealer?.catch(() => undefined);
    maker?.wipe?.();
    sealer?.wipe();
  }

  private takeMask(tickets: Ticket[], maker?: MaskMaker): MaskKind {
    // Taking the ticket out of the list is what keeps this thread from using a mask twice.
    const ticket = tickets.pop();
    if (ticket && 'fd' in ticket) return readMask(ticket, this.scheme.mask);
    if (!ticket || !maker) throw new Error('the block needs more masks than it was given');
    return maker.make(ticket.radix);
  }
}
