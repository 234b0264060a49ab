// The library's face of the cache.
import { SilcaError } from '../base/errors.js';
import { Cache, type Census } from '../cache/cache.js';
import { fill } from '../cache/fill.js';
import { type InspectOptions, inspect } from '../encrypt/inspect.js';
import { wipeSampling } from '../engine/masks.js';
import { valuesPerMask } from '../engine/schemes.js';
import { Home, type HomeOptions } from '../keys/home.js';
import { type KeySummary, summariseKey } from '../keys/summary.js';
import type { TableInput } from '../sources/open.js';
import { capThreads } from '../threads/pool.js';

export interface WarmOptions extends InspectOptions {
  /** Sizes the cache for encrypting this input, with the same options. */
  for?: TableInput;
  values?: number;
  /** Keeps the cache topped up until `signal` is aborted. */
  watch?: boolean;
}

export interface CacheSummary extends Census {
  /** How many values the masks cover. */
  values: number;
}

/** A million values in `packed`. No scheme's take over 34 MB with the default key. */
const DEFAULT_MASKS = 256;

async function openCache(options: HomeOptions & Pick<WarmOptions, 'sampler'>): Promise<{ home: Home; cache: Cache }> {
  const home = new Home(options);
  return { home, cache: new Cache(home.paths.cache, await home.publicKey(), options.sampler) };
}

async function summariseCache(cache: Cache): Promise<CacheSummary> {
  const census = await cache.census();
  return { ...census, values: census.masks * valuesPerMask(cache.key.parameters) };
}

/** Fills the cache up to the size asked for. Masks that are already there count. */
export async function warm(options: WarmOptions = {}): Promise<CacheSummary & { made: number }> {
  const { home, cache } = await openCache(options);
  const threads = capThreads(options.threads, options.onNote);
  const { values } = options;
  if (values !== undefined && !(Number.isSafeInteger(values) && values > 0)) {
    throw new SilcaError('usage', `--values ${values} is not a count`, 'Give a whole number from 1 up.');
  }
  let target = values === undefined ? DEFAULT_MASKS : Math.ceil(values / valuesPerMask(cache.key.parameters));
  if (options.for !== undefined) target = (await inspect(options.for, { ...options, measure: true })).masks ?? 0;
  const sampling = await home.sampling(cache.key, options.sampler);
  const made = await fill(cache, { ...options, target, threads, sampling }).finally(() => wipeSampling(sampling));
  return { ...(await summariseCache(cache)), made };
}

export async function status(options: HomeOptions = {}): Promise<{ key: KeySummary; cache: CacheSummary }> {
  const { home, cache } = await openCache(options);
  // This throws if the cache is another key's.
  await cache.radices();
  return { key: await summariseKey(home, cache.key), cache: await summariseCache(cache) };
}

/** Accepts a cache that was moved here. Returns how many masks that added. */
export async function adoptCache(options: HomeOptions = {}): Promise<number> {
  return (await openCache(options)).cache.adopt();
}

export async function clearCache(options: HomeOptions = {}): Promise<void> {
  await (await openCache(options)).cache.clear();
}
