// The packets with which a client logs in, and the two ways in which it can prove that it has the password.
import { createHash, randomInt, timingSafeEqual } from 'node:crypto';
import { Cursor } from './cursor.js';
import { WireError } from './errors.js';
import type { Outbox } from './packets.js';

export const CAN = {
  longPassword: 0x1,
  foundRows: 0x2,
  longFlag: 0x4,
  nameDatabase: 0x8,
  protocol41: 0x200,
  tls: 0x800,
  transactions: 0x2000,
  countProof: 0x8000,
  multiStatements: 0x10000,
  multiResults: 0x20000,
  preparedMultiResults: 0x40000,
  namePlugin: 0x80000,
  attributes: 0x100000,
  countLongProof: 0x200000,
};

const ALL = Object.values(CAN).reduce((all, bit) => all | bit);

export const SHA2 = 'caching_sha2_password';
export const NATIVE = 'mysql_native_password';
export type Plugin = typeof SHA2 | typeof NATIVE;

const NONCE_BYTES = 20;

interface Greeting {
  version: string;
  connection: number;
  nonce: Buffer;
  collation: number;
  status: number;
  hasTls: boolean;
}

export interface Hello {
  abilities: number;
  collation: number;
  /** Absent from a request for TLS. */
  login?: { user: Buffer; proof: Buffer; database?: Buffer; plugin: string };
}

/** Some clients take it for a text, so it has only characters that print. */
export function newNonce(): Buffer {
  return Buffer.from(Array.from({ length: NONCE_BYTES }, () => randomInt(0x25, 0x7f)));
}

export function writeGreeting(out: Outbox, { version, connection, nonce, collation, status, hasTls }: Greeting): void {
  const abilities = hasTls ? ALL : ALL & ~CAN.tls;
  out.packet(() => {
    out.integer(10, 1);
    out.ended(version);
    out.integer(connection, 4);
    out.ended(nonce.toString('latin1', 0, 8));
    out.integer(abilities & 0xffff, 2);
    out.integer(collation, 1);
    out.integer(status, 2);
    out.integer(abilities >>> 16, 2);
    out.integer(NONCE_BYTES + 1, 1);
    out.bytes(Buffer.alloc(10));
    out.ended(nonce.toString('latin1', 8));
    out.ended(SHA2);
  });
}

export function readHello(payload: Buffer): Hello {
  const cursor = new Cursor(payload);
  const abilities = cursor.integer(4);
  if (!(abilities & CAN.protocol41) || !(abilities & CAN.countProof))
    throw new WireError('ER_HANDSHAKE_ERROR', 'This client is older than MySQL 4.1');
  cursor.bytes(4);
  const collation = cursor.integer(1);
  cursor.bytes(23);
  if (!cursor.hasMore) return { abilities, collation };
  const user = cursor.ended();
  const proof = abilities & CAN.countLongProof ? cursor.counted() : cursor.bytes(cursor.integer(1));
  const database = abilities & CAN.nameDatabase ? cursor.ended() : undefined;
  const plugin = abilities & CAN.namePlugin ? cursor.ended().toString() : NATIVE;
  return { abilities, collation, login: { user, proof, database, plugin } };
}

/** COM_CHANGE_USER, after its first byte. Its proof is of a nonce that has been used. */
export function readChange(cursor: Cursor): { user: Buffer; database: Buffer; collation?: number } {
  const user = cursor.ended();
  cursor.bytes(cursor.integer(1));
  const database = cursor.ended();
  return { user, database, collation: cursor.hasMore ? cursor.integer(2) : undefined };
}

export function writeSwitch(out: Outbox, plugin: Plugin, nonce: Buffer): void {
  out.packet(() => {
    out.integer(0xfe, 1);
    out.ended(plugin);
    out.ended(nonce.toString('latin1'));
  });
}

/** caching_sha2_password says that the proof was enough. The port knows the password, so it never needs more. */
export function writeProved(out: Outbox, plugin: Plugin): void {
  if (plugin === SHA2) out.packet(() => out.bytes(Buffer.of(1, 3)));
}

/** The time that it takes owes nothing to how much of the proof is right. */
export function proves(proof: Buffer, plugin: Plugin, nonce: Buffer, password: string): boolean {
  const hash = (...parts: (Buffer | string)[]): Buffer =>
    parts.reduce((sum, part) => sum.update(part), createHash(plugin === SHA2 ? 'sha256' : 'sha1')).digest();
  const once = hash(password);
  const pad = plugin === SHA2 ? hash(hash(once), nonce) : hash(nonce, hash(once));
  const expected = once.map((byte, i) => byte ^ pad[i]);
  return proof.length === expected.length && timingSafeEqual(proof, expected);
}
