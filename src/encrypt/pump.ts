// The main thread's part of a run: it hands chunks and masks to the workers, and their output, in order, to the sink.
import { SilcaError } from '../base/errors.js';
import type { Observer } from '../base/observer.js';
import { count, size } from '../base/wording.js';
import type { MaskSupply, Ticket } from '../cache/supply.js';
import { SLOTS } from '../engine/packed.js';
import type { Parameters } from '../engine/parameters.js';
import { RUN_SPAN } from '../store/run.js';
import { fileWidth, isEncrypted, isSealed } from '../table/columns.js';
import type { Source } from '../table/source.js';
import { CHUNKS_IN_A_BATCH, SharedBuffers } from '../threads/buffers.js';
import type { Job, Measures } from './encoder.js';
import type { EncryptTask, Order } from './encrypter.js';
import { masksFor, rowCellBytes, rowsPerBlock } from './estimate.js';
import type { Sink } from './sink.js';
import type { Workers } from './workers.js';

export const LARGE_JOB_BYTES = 10e9;
export const USE_PACKED = 'A key from `silca keygen --scheme packed` stores a value in 12 to 24 bytes: use one';

export interface Machinery extends Observer {
  parameters: Parameters;
  workers: Workers;
  supply: MaskSupply;
  sink: Sink;
}

export interface Totals extends Measures {
  rows: number;
  /** The rows of the table of blocks. */
  shared: number;
  bytes: number;
  nullMarks: number;
}

/** Blocks with more ciphertext than this in a row travel alone, to keep memory bounded. */
const LIGHT_ROW_BYTES = 100;

export async function pump(source: Source, job: Job, machinery: Machinery): Promise<Totals> {
  const { parameters, workers, supply, sink, signal, onNote, onProgress } = machinery;
  const { columns } = job;
  const rowBytes = rowCellBytes(parameters, columns);
  const packed = parameters.scheme === 'packed' ? columns.filter(isEncrypted).length : 0;
  const sharedPerBlock = packed > 0 && job.writerKey ? packed + 1 : packed;
  const inputs = new SharedBuffers();
  const outputs = new SharedBuffers();
  const underWay: Order[] = [];
  const totals = { rows: 0, shared: 0, bytes: 0, bulkBytes: 0, nullMarks: 0, secondDecimals: columns.map(() => 0) };

  const tasks = async function* (): AsyncGenerator<EncryptTask> {
    const isLight = rowBytes <= LIGHT_ROW_BYTES && !columns.some(isSealed) && source.isRereadable;
    let block = 0;
    for await (const chunks of inputs.batches(
      source.chunks({ maxRows: rowsPerBlock(parameters, columns), reach: 'all', width: fileWidth(columns), signal }),
      isLight ? CHUNKS_IN_A_BATCH : 1,
    )) {
      const orders: Order[] = [];
      for (const chunk of chunks) {
        if (block * SLOTS >= RUN_SPAN)
          throw new SilcaError('input', 'this is more than one run holds', 'Split it, and --append the parts.');
        const tickets = await takeTickets(masksFor(parameters, columns, { rows: chunk.rows, chunks: 1 }), machinery);
        orders.push({ chunk, block, tickets, spare: outputs.take() });
        block++;
      }
      underWay.push(...orders);
      yield { job, orders };
    }
  };

  for await (const results of workers.encrypt(tasks())) {
    for (const encoded of results) {
      const { chunk, tickets } = underWay.shift() as Order;
      inputs.recycle(chunk.bytes);
      supply.release(tickets);
      await sink.write(encoded);
      outputs.recycle(encoded.rows[0]);

      // The size of a pipe shows only as it is read.
      const turnsLarge =
        totals.rows * rowBytes <= LARGE_JOB_BYTES && (totals.rows + chunk.rows) * rowBytes > LARGE_JOB_BYTES;
      if (turnsLarge && parameters.scheme !== 'packed' && !source.isRereadable) {
        onNote?.(`That is ${size(LARGE_JOB_BYTES)} of whole ciphertexts so far. ${USE_PACKED}.`);
      }
      totals.rows += chunk.rows;
      totals.nullMarks += encoded.nullMarks;
      totals.bulkBytes += encoded.bulkBytes;
      totals.secondDecimals = totals.secondDecimals.map((most, i) => Math.max(most, encoded.secondDecimals[i]));
      totals.shared += sharedPerBlock;
      for (const bytes of [...encoded.rows, ...encoded.blocks]) totals.bytes += bytes.length;
    }
    signal?.throwIfAborted();
    onProgress?.({ activity: 'Encrypting', ...source.progress() });
  }
  return totals;
}

async function takeTickets(masks: number, { supply, onNote }: Machinery): Promise<Ticket[]> {
  const wasWarm = supply.fresh === 0;
  const tickets = await supply.take(masks);
  if (wasWarm && supply.fresh > 0) {
    const state = supply.cached === 0 ? 'is cold' : `ran dry after ${count(supply.cached, 'mask')}`;
    onNote?.(
      `The cache ${state}, so masks are made as needed, which is slower. \`silca warm --for FILE\` prepares them.`,
    );
  }
  return tickets;
}
