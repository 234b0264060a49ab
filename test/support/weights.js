/** A server's weight for each character of the first planes, or - where its character set lacks one. */
export async function serverWeights(ask, collation, planes) {
  const numbers = (count) => `(${Array.from({ length: count }, (_, n) => `SELECT ${n} AS n`).join(' UNION ALL ')})`;
  const code = '(plane.n * 65536 + high.n * 256 + low.n)';
  const wide = `CONVERT(UNHEX(LPAD(HEX(${code}), 8, '0')) USING utf32)`;
  const character = `CONVERT(${wide} USING ${collation.split('_')[0]}) COLLATE ${collation}`;
  const isLacking = `${code} BETWEEN 0xD800 AND 0xDFFF OR HEX(CONVERT(${character} USING utf32)) <> HEX(${wide})`;
  // The result is cut to the length that the server expects, which is too short for the longest weights.
  const weight = `IF(${isLacking}, '-', HEX(WEIGHT_STRING(IF(low.n < 0, REPEAT('a', 20), ${character}))))`;
  const rows = await ask(
    `SELECT ${code}, ${weight} FROM ${numbers(planes)} plane, ${numbers(256)} high, ${numbers(256)} low`,
  );
  const weights = Array(planes * 65536);
  for (const [place, found] of rows) weights[place] = String(found);
  return weights;
}
