// Makes one segment for each task: the offline phase.
import { workerData } from 'piscina';
import type { PublicKey } from '../engine/keys.js';
import { createScheme } from '../engine/schemes.js';
import { type LatticeKeys, openZeroSource } from '../engine/seal.js';
import { serve } from '../serve.js';
import { Cache } from './cache.js';
import { SEGMENT_VERSION, recordOffset, segmentHeader, writeMask } from './segment.js';

export interface WarmSetup {
  folder: string;
  key: PublicKey;
  samplingKeys: LatticeKeys;
}

export interface WarmTask {
  masks: number;
  radices: bigint[];
  draftFolder: string;
}

const { folder, key, samplingKeys } = workerData as WarmSetup;
const cache = new Cache(folder, key);
const scheme = createScheme(key);
// Page faults take a lock that all threads share, so buffers are used again. Every task has the same size.
const spares: Buffer[] = [];
let zeros: ReturnType<typeof openZeroSource> | undefined;

export default serve(async ({ masks, radices, draftFolder }: WarmTask): Promise<number> => {
  const freshZero = await (zeros ??= openZeroSource(key.parameters, samplingKeys));
  const segment = spares.pop() ?? Buffer.allocUnsafeSlow(recordOffset(key.parameters, masks));
  const added = await cache.add(masks, draftFolder, (id) => {
    segment.set(segmentHeader(key, { version: SEGMENT_VERSION, masks }));
    for (let index = 0; index < masks; index++) {
      const radix = radices[index % radices.length];
      scheme.prepareMask(freshZero(), radix);
      writeMask(segment, id, recordOffset(key.parameters, index), radix, scheme.mask);
    }
    return segment;
  });
  spares.push(segment);
  return added ? masks : 0;
});
