// Spelling SQL so that no sql_mode or character set can change its meaning.

export function identifier(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

export function hex(bytes: Uint8Array): string {
  return `X'${Buffer.from(bytes).toString('hex')}'`;
}

export function literal(text: string): string {
  return /^[ -[\]-~]*$/.test(text) ? `'${text.replaceAll("'", "''")}'` : `_utf8mb4 ${hex(Buffer.from(text))}`;
}
