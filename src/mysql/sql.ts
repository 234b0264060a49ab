// Spelling SQL so that no sql_mode or character set can change its meaning.

export function identifier(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

/** A pattern for what `identifier` gives, which is how a server prints names too. */
export const QUOTED_NAME = '`(?:[^`]|``)*`';

/** A pattern for a string, or for a name with its qualifiers, in a definition as a server writes it. */
export const STRING_OR_PATH = String.raw`'(?:[^'\\]|\\.|'')*'|${QUOTED_NAME}(?:\.${QUOTED_NAME})*`;

export function namesIn(text: string): string[] {
  return [...text.matchAll(new RegExp(QUOTED_NAME, 'g'))].map(([name]) => name.slice(1, -1).replaceAll('``', '`'));
}

export function hex(bytes: Uint8Array): string {
  return `X'${Buffer.from(bytes).toString('hex')}'`;
}

export function literal(text: string): string {
  return /^[ -[\]-~]*$/.test(text) ? `'${text.replaceAll("'", "''")}'` : `_utf8mb4 ${hex(Buffer.from(text))}`;
}

/** A condition on a table of information_schema. */
export function inSchema(schema?: string): string {
  return `TABLE_SCHEMA = ${schema ? literal(schema) : 'DATABASE()'}`;
}

export function about(table: string, schema?: string): string {
  return `${inSchema(schema)} AND TABLE_NAME = ${literal(table)}`;
}
