// Makes one segment for each task: the offline phase.
import type { PublicKey } from '../engine/keys.js';
import { type MaskMaker, type Sampling, openMaskMaker, wipeSampling } from '../engine/masks.js';
import { createScheme } from '../engine/schemes.js';
import { serve } from '../threads/serve.js';
import { setUp } from '../threads/setup.js';
import { Cache } from './cache.js';
import { SEGMENT_VERSION, recordOffset, segmentHeader, writeMask } from './segment.js';

export interface WarmSetup {
  folder: string;
  key: PublicKey;
  sampling: Sampling;
}

export interface WarmTask {
  masks: number;
  radices: bigint[];
  draftFolder: string;
}

const { folder, key, sampling } = setUp<WarmSetup>(async () => {
  // No task may store masks that were made with a wiped key.
  isClosing = true;
  await Promise.allSettled(underWay);
  const maker = await opening?.catch(() => undefined);
  maker?.wipe?.();
  scheme.wipe();
  wipeSampling(sampling);
  for (const segment of spares) segment.fill(0);
});
const cache = new Cache(folder, key);
const scheme = createScheme(key);
// Page faults take a lock that all threads share, so buffers are used again. Every task has the same size.
const spares: Buffer[] = [];
const underWay = new Set<Promise<number>>();
let isClosing = false;
let opening: Promise<MaskMaker> | undefined;

async function warm({ masks, radices, draftFolder }: WarmTask): Promise<number> {
  opening ??= openMaskMaker(scheme, sampling);
  const maker = await opening;
  const shape = { version: SEGMENT_VERSION, isSeeded: sampling.isSeeded, masks };
  const offsetOf = (index: number): number => recordOffset(key.parameters, shape.isSeeded, index);
  const segment = spares.pop() ?? Buffer.allocUnsafeSlow(offsetOf(masks));
  const added = await cache.add(shape, draftFolder, (id) => {
    segment.set(segmentHeader(key, shape));
    for (let index = 0; index < masks; index++) {
      const kind = maker.make(radices[index % radices.length]);
      writeMask(segment, id, offsetOf(index), kind, scheme.mask);
    }
    return segment;
  });
  spares.push(segment);
  return added ? masks : 0;
}

export default serve(async (task: WarmTask): Promise<number> => {
  if (isClosing) return 0;
  const work = warm(task);
  underWay.add(work);
  return work.finally(() => underWay.delete(work));
});
