import { crc32 } from 'node:zlib';
import { damaged, newerFormat } from '../base/errors.js';

/** Every ciphertext ends with a label. Nothing in it depends on the value. docs/formats.md has the layout. */
export interface Label {
  kind: (typeof KINDS)[number];
  keyId: string;
  lanes: number;
  decimals: number;
  unitBits: number;
  /** No lane's magnitude exceeds this. */
  bound: number;
  /** The total |weight| of the fresh ciphertexts that went in: 1 for a fresh one. */
  weight: number;
  /** The weight at which a keyless sum starts a new part. */
  capacity: number;
}

export const LABEL_BYTES = 56;
export const LANES_OFFSET = 6;
const MAGIC = 'SLCA';
const VERSION = 2;
const KINDS = ['silca', 'silcaz', 'block', 'sum', 'seeded block'] as const;

/** Only the kind that version 2 added is marked so, which leaves the others readable by a plugin of version 1. */
function versionOf(kind: Label['kind']): number {
  return kind === 'seeded block' ? 2 : 1;
}

export function isSameLayout(a: Label, b: Pick<Label, 'lanes' | 'decimals' | 'bound'>): boolean {
  return a.lanes === b.lanes && a.decimals === b.decimals && a.bound === b.bound;
}

export function writeLabel(label: Label): Buffer {
  const bytes = Buffer.alloc(LABEL_BYTES);
  bytes.write(MAGIC);
  bytes.set([versionOf(label.kind), KINDS.indexOf(label.kind) + 1, label.lanes, label.decimals], 4);
  bytes.write(label.keyId, 8, 'hex');
  bytes.writeDoubleLE(label.bound, 24);
  bytes.writeDoubleLE(label.weight, 32);
  bytes.writeDoubleLE(label.capacity, 40);
  bytes[48] = label.unitBits;
  bytes.writeUInt32LE(crc32(bytes.subarray(0, 52)), 52);
  return bytes;
}

/** Reads the label at the end of `ciphertext`. */
export function readLabel(ciphertext: Uint8Array): Label {
  const bytes = Buffer.from(ciphertext.subarray(-LABEL_BYTES));
  if (bytes.length < LABEL_BYTES || bytes.toString('latin1', 0, 4) !== MAGIC) {
    throw damaged('this is not a whole Silca ciphertext');
  }
  if (bytes.readUInt32LE(52) !== crc32(bytes.subarray(0, 52))) throw damaged("the ciphertext's label is damaged");
  if (bytes[4] > VERSION) throw newerFormat('ciphertext label', bytes[4], VERSION);
  const label: Label = {
    kind: KINDS[bytes[5] - 1],
    lanes: bytes[LANES_OFFSET],
    decimals: bytes[7],
    keyId: bytes.toString('hex', 8, 24),
    bound: bytes.readDoubleLE(24),
    weight: bytes.readDoubleLE(32),
    capacity: bytes.readDoubleLE(40),
    unitBits: bytes[48],
  };
  if (!KINDS.includes(label.kind) || label.lanes < 1 || !(label.bound >= 0 && label.weight >= 0)) {
    throw damaged("the ciphertext's label makes no sense");
  }
  return label;
}
