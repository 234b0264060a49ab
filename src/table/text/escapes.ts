// Backslash escapes, as MySQL's and PostgreSQL's exports write them.

const BACKSLASH = 0x5c;
const NULL_FIELD = Buffer.from('\\N');

/** After a backslash, any other character stands for itself. */
const MEANINGS = new Map(
  Object.entries({ 0: '\0', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v', Z: '\x1a' }).map(
    ([letter, meaning]) => [letter.charCodeAt(0), meaning.charCodeAt(0)],
  ),
);

export function hasEscapes(bytes: Buffer): boolean {
  return bytes.includes(BACKSLASH);
}

export function unescaped(field: Buffer): Buffer | null {
  if (field.equals(NULL_FIELD)) return null;
  const result = Buffer.alloc(field.length);
  let length = 0;
  for (let at = 0; at < field.length; at++, length++) {
    const isEscape = field[at] === BACKSLASH && at + 1 < field.length;
    if (isEscape) at++;
    result[length] = (isEscape ? MEANINGS.get(field[at]) : undefined) ?? field[at];
  }
  return result.subarray(0, length);
}

/** Text whose every backslash would make sense as an escape. */
export function seemsEscaped(field: string): boolean {
  return field === '\\N' || (/\\[\\nt]/.test(field) && !/\\[^\\ntr0]/.test(field.replaceAll('\\\\', '')));
}
