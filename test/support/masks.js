import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { invert } from '../../dist/engine/integers.js';
import { chooseParameters } from '../../dist/engine/parameters.js';

const [q] = chooseParameters().primes;

/**
 * Something that is the same for two ciphertexts exactly if one mask made both. A packed block has its mask's c1 or seed. A
 * whole ciphertext has a multiple of it, so the quotient of two of its residues will do.
 */
export function maskPrint(ciphertext) {
  if (ciphertext.toString('hex', 0, 3) !== '5ea110') return ciphertext.toString('hex', 0, 32);
  const residue = (i) => ciphertext.readBigUInt64LE(113 + 65536 + 8 * i);
  return [1, 2].map((i) => (residue(i) * invert(residue(0), q)) % q).join();
}

/** The prints of the ciphertexts in a SQL script, which may be cut short. */
export function maskPrints(script) {
  const endsWithLabel = (hex) => /^534c4341/i.test(hex.slice(-112));
  const literals = script.split("X'").map((rest) => rest.slice(0, Math.max(0, rest.indexOf("'"))));
  return literals.filter(endsWithLabel).map((hex) => maskPrint(Buffer.from(hex, 'hex')));
}

/** The paths of a home's segments. */
export function segmentsOf({ home }) {
  const names = readdirSync(join(home, 'cache')).filter((name) => name.endsWith('.masks'));
  return names.map((name) => join(home, 'cache', name));
}
