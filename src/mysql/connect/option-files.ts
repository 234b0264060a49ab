// MySQL's option files, and the login file that mysql_config_editor writes.
import { createDecipheriv } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { SilcaError, errorCode, explain } from '../../base/errors.js';
import { ifPresent, list, readText } from '../../base/files.js';

export type Options = Map<string, string>;

const ESCAPES: Record<string, string | undefined> = {
  b: '\b',
  t: '\t',
  n: '\n',
  r: '\r',
  s: ' ',
  '\\': '\\',
  '"': '"',
  "'": "'",
};

/** A later group overrides an earlier one. */
const GROUPS = ['mysql', 'client', 'silca'];
const SYSTEM_FILES = ['/etc/my.cnf', '/etc/mysql/my.cnf'];

/** As in the stock client. */
const MOST_INCLUDES_DEEP = 10;

/** The login file has four unused bytes, its key, and then each line encrypted behind its length. */
const LOGIN_KEY = { start: 4, end: 24 };
const AES_KEY_BYTES = 16;

export function parseOptionFile(text: string, groups: string[] = GROUPS): Options {
  const found = new Map(groups.map((name) => [name.toLowerCase(), new Map<string, string>()]));
  let group = '';
  for (const line of text.split(/\r?\n/).map((raw) => raw.trim())) {
    group = /^\[([^\]]*)\]/.exec(line)?.[1].trim().toLowerCase() ?? group;
    const match = /^([\w-]+)\s*=?\s*(?:"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\])*)'|([^#]*))/.exec(line) as
      (string | undefined)[] | null;
    if (!match?.[1]) continue;
    const value = match[2] ?? match[3] ?? match[4]?.trim() ?? '';
    found.get(group)?.set(
      match[1].replaceAll('_', '-'),
      value.replace(/\\(.)/g, (escape, letter: string) => ESCAPES[letter] ?? escape),
    );
  }
  return new Map([...found.values()].flatMap((options) => [...options]));
}

/** The stock client passes over a file that it may not read, such as a server's own. */
async function ifReadable<Content>(reading: Promise<Content>): Promise<Content | undefined> {
  try {
    return await reading;
  } catch (error) {
    if (['ENOENT', 'EACCES'].includes(errorCode(error) ?? '')) return undefined;
    throw explain(error);
  }
}

/** The text, followed by that of the files which it includes. */
async function withIncluded(path: string, text: string, depth = 0): Promise<string> {
  if (depth === MOST_INCLUDES_DEEP) return text;
  const texts = [text];
  for (const [, isFolder, name] of text.matchAll(/^\s*!include(dir)?\s+(.*\S)/gm)) {
    const target = resolve(dirname(path), name);
    const inFolder = isFolder ? (await list(target)).filter((each) => each.endsWith('.cnf')).sort() : [''];
    for (const included of inFolder.map((each) => join(target, each))) {
      const content = await ifReadable(readFile(included, 'utf8'));
      if (content !== undefined) texts.push(await withIncluded(included, content, depth + 1));
    }
  }
  return texts.join('\n[]\n');
}

export async function readNamedOptions(path: string): Promise<Options> {
  return parseOptionFile(await withIncluded(path, await readText(path)));
}

export async function readUserOptions(): Promise<Options> {
  const path = join(homedir(), '.my.cnf');
  return parseOptionFile(await withIncluded(path, (await ifPresent(readFile(path, 'utf8'))) ?? ''));
}

export async function readSystemOptions(): Promise<Options> {
  const texts: string[] = [];
  for (const path of SYSTEM_FILES)
    texts.push(await withIncluded(path, (await ifReadable(readFile(path, 'utf8'))) ?? ''));
  return parseOptionFile(texts.join('\n[]\n'));
}

/** Its key is in it, so it only keeps a password from a passing glance. Undefined if it is damaged. */
function decodeLoginFile(bytes: Buffer): string | undefined {
  const key = Buffer.alloc(AES_KEY_BYTES);
  for (const [i, byte] of bytes.subarray(LOGIN_KEY.start, LOGIN_KEY.end).entries()) key[i % AES_KEY_BYTES] ^= byte;
  const lines: Buffer[] = [];
  try {
    for (let at = LOGIN_KEY.end; at < bytes.length;) {
      const end = at + 4 + bytes.readUInt32LE(at);
      const cipher = createDecipheriv('aes-128-ecb', key, null);
      lines.push(cipher.update(bytes.subarray(at + 4, end)), cipher.final());
      at = end;
    }
  } catch {
    return undefined;
  }
  return Buffer.concat(lines).toString();
}

/** As in the stock client, a damaged file counts as an empty one. */
export async function readLoginOptions(loginPath?: string): Promise<Options> {
  const path = process.env.MYSQL_TEST_LOGIN_FILE ?? join(homedir(), '.mylogin.cnf');
  const bytes = await ifReadable(readFile(path));
  const text = (bytes && decodeLoginFile(bytes)) ?? '';
  if (loginPath === undefined) return parseOptionFile(text);
  if (parseOptionFile(text, [loginPath]).size > 0) return parseOptionFile(text, [...GROUPS, loginPath]);
  throw new SilcaError(
    'usage',
    `${path}: there is no login path named ${loginPath}`,
    'Make it with `mysql_config_editor set --login-path=NAME --user=USER --password`.',
  );
}
