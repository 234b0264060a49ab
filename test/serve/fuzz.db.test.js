// The port's reader of packets, on what no client would send.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { charsetNamed, decodeStatement } from '../../dist/wire/charsets.js';
import { Cursor } from '../../dist/wire/cursor.js';
import { WireError } from '../../dist/wire/errors.js';
import { readChange, readHello } from '../../dist/wire/handshake.js';
import { Inbox, Outbox } from '../../dist/wire/packets.js';
import { readParameters } from '../../dist/wire/parameters.js';
import { database, fuzzing, owner } from '../support/index.js';
import { FLAGS, staff } from '../support/liar.js';
import { loadInto } from '../support/library.js';
import { PASSWORD, openPort, rowsOf } from '../support/port.js';

const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const framed = (payload, number = 0) => bytes([payload.length & 255, payload.length >> 8, 0, number], payload);

const hello = (proof) =>
  bytes(
    [0x01, 0x82, 0x29, 0, 0, 0, 0, 1, 45],
    Buffer.alloc(23),
    'silca\0',
    [proof.length],
    proof,
    'mysql_native_password\0',
  );

/** A BIGINT, a text, a DATETIME, a TIME, a DECIMAL and a DOUBLE. */
const VALUES = bytes(
  [0, 1, 0, 0, 0, 0, 1, 8, 0, 253, 0, 12, 0, 11, 0, 246, 0, 5, 0],
  [254, 255, 255, 255, 255, 255, 255, 255, 2, 0xc3, 0xa9],
  [11, 232, 7, 2, 29, 23, 59, 58, 1, 0, 0, 0, 8, 1, 2, 0, 0, 0, 3, 4, 5, 4],
  '1.50',
  [0, 0, 0, 0, 0, 0, 0xe0, 0x3f],
);

const COMMANDS = [
  bytes([22], 'SELECT id, ?, ?, ?, ?, ? FROM staff WHERE salary > ?'),
  bytes([24, 1, 0, 0, 0, 1, 0], 'piece'),
  bytes([26, 1, 0, 0, 0]),
  bytes([23, 1, 0, 0, 0], VALUES),
  bytes([3], "SET NAMES latin1, @a = CONCAT('x', @@sql_mode); SHOW FULL COLUMNS FROM staff LIKE 's%'"),
  bytes([3], "SELECT SUM(salary), @a FROM staff WHERE diag <> _binary'a\\0' AND ssn IN ('K-7001', \"K-7002\") LIMIT 3"),
  bytes([3], 'START TRANSACTION WITH CONSISTENT SNAPSHOT; DESCRIBE staff; ROLLBACK WORK'),
  bytes([4], 'staff\0'),
  bytes([2], 'information_schema'),
  bytes([27, 0, 0]),
  bytes([25, 1, 0, 0, 0]),
  bytes([31]),
  bytes([9]),
];

const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 3 })), { maxLength: 3 });
const edited = (original, changes) =>
  changes.reduce((was, [place, lost, gained]) => {
    const at = place % (was.length + 1);
    return bytes(was.subarray(0, at), gained, was.subarray(at + lost));
  }, original);

const UTF8 = charsetNamed('utf8mb4');
const parametersOf = (payload) => readParameters(new Cursor(payload), { count: 6, long: new Map() }, UTF8);

test('packets come out whole, however their bytes arrive', () => {
  const payloads = fc.array(fc.uint8Array({ maxLength: 300 }), { maxLength: 5 });
  const property = fc.property(payloads, fc.integer({ min: 1, max: 400 }), (sent, step) => {
    const [out, inbox, got] = [new Outbox(), new Inbox(), []];
    for (const payload of sent) out.packet(() => out.counted(payload));
    const all = out.remove();
    for (let at = 0; at < all.length; at += step) {
      inbox.push(all.subarray(at, at + step));
      for (let payload; (payload = inbox.take(got.length, 1000));)
        got.push(new Uint8Array(new Cursor(payload).counted()));
    }
    expect(got).toEqual(sent);
  });
  fc.assert(property, fuzzing(300));
});

test('parameters are read as they were sent', () => {
  expect(parametersOf(VALUES).map(({ text }) => text)).toEqual([
    '-2',
    'é',
    '2024-02-29 23:59:58.000001',
    '-51:04:05',
    '1.50',
    '0.5e0',
  ]);
});

test.each([
  ['a login', hello(Buffer.alloc(20, 7)), readHello],
  ['a change of user', bytes('silca\0', [2, 1, 2], 'db\0', [45, 0]), (payload) => readChange(new Cursor(payload))],
  ['parameters', VALUES, parametersOf],
  ['a statement', COMMANDS[5], (payload) => decodeStatement(payload, UTF8)],
])('%s with changed bytes is read, or refused in the protocol', (_, original, read) => {
  const outcomes = new Set();
  const property = fc.property(edits, fc.nat(2 * original.length), (changes, length) => {
    try {
      read(edited(original, changes).subarray(0, length));
      outcomes.add('read');
    } catch (error) {
      expect(error).toBeInstanceOf(WireError);
      outcomes.add('refused');
    }
  });
  fc.assert(property, fuzzing(3000));
  expect(outcomes.size).toBe(2);
});

let port;
beforeAll(async () => {
  const [me, db] = [await owner(), await database()];
  await loadInto(db, staff(), { ...me, ...FLAGS });
  port = await openPort(me, db);
});
afterAll(() => port.close());

/** Logs in with mysql_native_password, sends the bytes and a goodbye, and gives all that comes back. */
async function converse(stream) {
  const socket = connect(port.socket).on('error', () => {});
  const [greeting] = await once(socket, 'data');
  const start = greeting.indexOf(0, 5) + 5;
  const nonce = bytes(greeting.subarray(start, start + 8), greeting.subarray(start + 27, start + 39));
  const sha1 = (...parts) =>
    createHash('sha1')
      .update(bytes(...parts))
      .digest();
  const pad = sha1(nonce, sha1(sha1(PASSWORD)));
  const pieces = [];
  socket.on('data', (piece) => pieces.push(piece));
  socket.write(bytes(framed(hello(sha1(PASSWORD).map((byte, i) => byte ^ pad[i])), 1), stream, framed(bytes([1]))));
  await new Promise((resolve) => socket.on('close', resolve));
  return Buffer.concat(pieces).toString('latin1');
}

test('a session with changed commands is answered to its end, and the port serves on', async () => {
  const whole = await converse(bytes(...COMMANDS.map((command) => framed(command))));
  expect(whole).toMatch(/165579[^]*keeps no statistics/);
  expect(whole).not.toMatch(/\xff..#/s);
  const property = fc.asyncProperty(fc.nat(COMMANDS.length - 1), edits, async (place, changes) => {
    const commands = COMMANDS.map((command, i) => (i === place ? edited(command, changes) : command));
    expect(await converse(bytes(...commands.map((command) => framed(command))))).not.toBe('');
    expect(port.log.filter((note) => note.includes('unexpectedly'))).toEqual([]);
  });
  await fc.assert(property, fuzzing(100));
  expect(await rowsOf(await port.logIn(), 'SELECT SUM(salary) FROM staff')).toEqual([['165579']]);
});
