// A collation that Silca does not carry. The server is asked for the weight of every character, which tells it nothing
// about any text.
import type { Database } from '../../mysql/connect/connection.js';
import { Collation, carriedCollation, isCarried } from '../../types/collations.js';
import { unsupported } from '../refusal.js';

/** Collations in which a text weighs what its characters do, one after another. */
const BY_CHARACTER =
  /^([a-z\d]+)_((general|swedish|unicode|unicode_520|0900_ai|uca1400_ai)(_nopad)?_ci|(nopad_|0900_)?bin)$/;

const UNKNOWN = '-';

export function checkCollation(name: string): void {
  if (!BY_CHARACTER.test(name) && !isCarried(name))
    throw unsupported(`comparing text in ${name} that does not come straight from the server`);
}

/** Gives the weights of the basic plane, in hex, in rows of 256 characters. */
function weightsSql(collation: string): string {
  const digits = `(${Array.from({ length: 16 }, (_, i) => `SELECT ${i} AS n`).join(' UNION ALL ')})`;
  const high = 'a.n * 16 + b.n';
  const low = 'c.n * 16 + d.n';
  const code = `UNHEX(LPAD(HEX(IF(${high} BETWEEN 216 AND 223, 0, (${high}) * 256 + ${low})), 8, '0'))`;
  const character = `CONVERT(CONVERT(${code} USING utf32) USING ${collation.split('_')[0]}) COLLATE ${collation}`;
  const isKnown = `HEX(CONVERT(${character} USING utf32)) = HEX(${code})`;
  const weight = `IF(${isKnown}, COALESCE(HEX(WEIGHT_STRING(${character})), ''), '${UNKNOWN}')`;
  const from = ['a', 'b', 'c', 'd'].map((alias) => `${digits} AS ${alias}`).join(', ');
  return `SELECT GROUP_CONCAT(${weight} ORDER BY ${low}) FROM ${from} GROUP BY ${high} ORDER BY ${high}`;
}

export async function readCollation(database: Database, name: string): Promise<Collation> {
  if (isCarried(name)) return carriedCollation(name);
  const weights = (await database.query(weightsSql(name))).flatMap(([row]) => String(row).split(','));
  const beyond = (code: number): string | undefined => {
    if (name.endsWith('_bin')) return code.toString(16).toUpperCase().padStart(6, '0');
    return name.includes('_general_') ? 'FFFD' : undefined;
  };
  return new Collation(name, (code) => {
    const weight = code > 0xffff ? beyond(code) : weights.at(code);
    return weight === UNKNOWN ? undefined : weight;
  });
}
