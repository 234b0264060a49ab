// The main thread's part of a run: it hands chunks and masks to the workers, and their output, in order, to the sink.
import type { MaskSupply } from '../cache/supply.js';
import { SLOTS } from '../engine/packed.js';
import { SilcaError } from '../errors.js';
import type { Observer } from '../observer.js';
import { Pool } from '../pool.js';
import { Shuttle } from '../shuttle.js';
import { RUN_SPAN } from '../store/run.js';
import type { Body } from '../table/body.js';
import { isEncrypted } from '../table/plan.js';
import { count, size } from '../wording.js';
import { masksFor, rowCellBytes, rowsPerBlock } from './estimate.js';
import type { Sink } from './sink.js';
import type { Encoded, EncryptSetup, EncryptTask } from './worker.js';

export const LARGE_JOB_BYTES = 10e9;
export const USE_PACKED = 'A key from `silca keygen --scheme packed` stores a value in about 24 bytes: use one';

export async function pump(
  body: Body,
  setup: EncryptSetup,
  supply: MaskSupply,
  sink: Sink,
  { threads, signal, onNote, onProgress }: Observer & { threads: number },
): Promise<{ rows: number; shared: number; bytes: number }> {
  const { parameters } = setup.key;
  const { columns } = setup.job;
  const { source } = body;
  const isPacked = parameters.scheme === 'packed';
  const [inputs, outputs] = [new Shuttle(), new Shuttle()];
  const underWay: EncryptTask[] = [];
  const totals = { rows: 0, shared: 0, bytes: 0 };

  const tasks = async function* (): AsyncGenerator<EncryptTask> {
    let block = 0;
    for await (const chunk of body.chunks(rowsPerBlock(parameters, columns))) {
      if (block * SLOTS >= RUN_SPAN)
        throw new SilcaError('input', 'this is more than one run holds', 'Split it, and --append the parts.');
      const wasWarm = supply.fresh === 0;
      const tickets = await supply.take(masksFor(parameters, columns, { rows: chunk.rows, chunks: 1 }));
      if (wasWarm && supply.fresh > 0) {
        const state = supply.cached === 0 ? 'is cold' : `ran dry after ${count(supply.cached, 'mask')}`;
        onNote?.(
          `The cache ${state}, so masks are made as needed, which is slower. \`silca warm --for FILE\` prepares them.`,
        );
      }
      const task = {
        chunk: { ...chunk, bytes: inputs.carry(chunk.bytes) },
        block: block++,
        tickets,
        spare: outputs.take(),
      };
      underWay.push(task);
      yield task;
    }
  };

  // A small table of packed cells is done before a second thread has started.
  const pool = new Pool<EncryptTask, Encoded>(
    new URL('worker.js', import.meta.url),
    source.isShort && isPacked ? 1 : threads,
    setup,
  );
  const rowBytes = isPacked || source.isRereadable ? 0 : rowCellBytes(parameters, columns);
  try {
    for await (const encoded of pool.map(tasks())) {
      const { chunk, tickets } = underWay.shift() as EncryptTask;
      inputs.recycle(chunk.bytes);
      supply.release(tickets);
      await sink.write(encoded);
      outputs.recycle(encoded.rows[0]);

      // The size of a pipe shows only as it is read.
      if (totals.rows * rowBytes <= LARGE_JOB_BYTES && (totals.rows + chunk.rows) * rowBytes > LARGE_JOB_BYTES) {
        onNote?.(`That is ${size(LARGE_JOB_BYTES)} of whole ciphertexts so far. ${USE_PACKED}.`);
      }
      totals.rows += chunk.rows;
      totals.shared += isPacked ? columns.filter(isEncrypted).length : 0;
      for (const bytes of [...encoded.rows, ...encoded.blocks]) totals.bytes += bytes.length;
      signal?.throwIfAborted();
      onProgress?.({ activity: 'Encrypting', unit: 'bytes', done: source.position, total: source.size });
    }
  } finally {
    await pool.close();
  }
  return totals;
}
