// What the commands do, through the library. A process takes ten times as long, so a test starts one only to see what a
// command takes, prints or survives.
import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { decryptToCsv, encrypt } from '../../dist/index.js';
import { scratch } from './index.js';

export const loadInto = (db, input, options) => encrypt(input, { ...options, to: { db: db.url } });

export async function scriptOf(input, options) {
  const output = new PassThrough();
  const bytes = buffer(output);
  await encrypt(input, { ...options, to: { output } });
  output.end();
  return bytes;
}

export async function folderOf(input, options) {
  const out = scratch();
  await encrypt(input, { ...options, to: { out } });
  return out;
}

export async function csvOf(origin, options) {
  const pieces = [];
  for await (const piece of decryptToCsv(origin, options)) pieces.push(Buffer.from(piece));
  return Buffer.concat(pieces).toString();
}

export const decrypted = (who, db, table = 't') => csvOf({ db: db.url, table }, who);
