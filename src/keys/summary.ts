import { bitLength } from '../engine/integers.js';
import type { PublicKey } from '../engine/keys.js';
import {
  PRIME_BITS,
  type SchemeName,
  decodingError,
  formatLimit,
  laneCount,
  laneLimit,
  radixCount,
  sumCapacity,
} from '../engine/parameters.js';
import { cellBytes, sharedBytes, valuesPerMask } from '../engine/schemes.js';
import type { Home } from './home.js';

export interface KeySummary {
  home: string;
  id: string;
  scheme: SchemeName;
  secretKey: 'present' | 'locked' | 'absent';
  fingerprintKey: boolean;
  /** Whether this home signs what it loads. */
  writerKey: boolean;
  max: string;
  decimals: number;
  degree: number;
  modulusBits: number;
  /** Zero for CKKS. */
  plainModulusBits: number;
  radices: number;
  /** What a value as large as `max` costs to store, with the masks that this home makes. */
  bytesPerValue: number;
  /** How many such values one homomorphic sum is sure to hold. */
  sumCapacity: number;
  /** The most by which stock SEAL's decoding of one value is off. Zero for the exact schemes. */
  errorBound: number;
}

export async function summariseKey(home: Home, key: PublicKey): Promise<KeySummary> {
  const { parameters } = key;
  const secret = await home.findSecretKey();
  const state = secret?.lock ? 'locked' : 'present';
  const lanes = laneCount(parameters, parameters.limit.toString().length);
  const shared = sharedBytes(parameters, lanes, secret !== undefined && !secret.lock);
  return {
    home: home.folder,
    id: key.id,
    scheme: parameters.scheme,
    secretKey: secret ? state : 'absent',
    fingerprintKey: (await home.findSideKey('fingerprint', key)) !== undefined,
    writerKey: (await home.findWriterKey(key)) !== undefined,
    max: formatLimit(parameters),
    decimals: parameters.decimals,
    degree: parameters.degree,
    modulusBits: parameters.primes.length * PRIME_BITS,
    plainModulusBits: parameters.plainModulus > 0n ? bitLength(parameters.plainModulus) : 0,
    radices: radixCount(parameters),
    bytesPerValue: Math.round(cellBytes(parameters, lanes) + shared / valuesPerMask(parameters)),
    sumCapacity: sumCapacity(parameters, laneLimit(parameters)),
    errorBound: decodingError(parameters),
  };
}
