// A view's constants may be protected values, so its definition is stored sealed. It decides what a query sends, so it
// is signed too: with a definition of its own making, a server could have its guesses fingerprinted.
import { createHmac } from 'node:crypto';
import * as v from 'valibot';
import { Bytes, type Format, KeyId, readDocument, writeDocument } from '../base/document.js';
import { SilcaError, within } from '../base/errors.js';
import { createDataKey, unwrapDataKey } from '../engine/envelope.js';
import type { PublicKey, SecretKey } from '../engine/keys.js';
import { wrongKey } from '../engine/scheme.js';
import { openJson, sealJson } from './sealed-json.js';
import { isSameTag } from './signature.js';

export interface View {
  name: string;
  /** A SELECT, whose tables are in the view's own database. */
  definition: string;
  /** Their names can hold constants too, as `pay > 5000` does. `sql` is the type that the source gave. */
  columns: { name: string; sql?: string }[];
}

interface SealedView {
  view: string;
  keyId: string;
  dataKey: Uint8Array;
  content: Uint8Array;
  signature: Uint8Array;
}

const MOVE_AGAIN = 'Find out who changed it. Restore it from a backup, or encrypt its database again with --replace.';

const SEALED_VIEW: Format<SealedView> = {
  name: 'silca view',
  version: 1,
  body: v.object({ view: v.string(), keyId: KeyId, dataKey: Bytes, content: Bytes, signature: Bytes }),
  remedy: MOVE_AGAIN,
};

const Content = v.object({
  definition: v.string(),
  columns: v.array(v.object({ name: v.string(), sql: v.optional(v.string()) })),
});

const PURPOSE = 'silca view 1';

function signatureOf({ view, keyId, dataKey, content }: Omit<SealedView, 'signature'>, writerKey: Uint8Array): Buffer {
  const inHex = [dataKey, content].map((bytes) => Buffer.from(bytes).toString('hex'));
  return createHmac('sha256', writerKey)
    .update(`${PURPOSE}\n${JSON.stringify([view, keyId, ...inHex])}`)
    .digest();
}

/** Gives its record. */
export function sealView({ name, definition, columns }: View, key: PublicKey, writerKey: Uint8Array): string {
  const dataKey = createDataKey(key.wrapping);
  const content = sealJson({ definition, columns }, dataKey.key, PURPOSE);
  dataKey.key.fill(0);
  const sealed = { view: name, keyId: key.id, dataKey: dataKey.wrapped, content };
  return writeDocument(SEALED_VIEW, { ...sealed, signature: signatureOf(sealed, writerKey) });
}

/** This is the server's word. */
export function keyIdOfView(name: string, record: string): string {
  return within(`view ${name}`, () => readDocument(SEALED_VIEW, record).keyId);
}

export function openView(name: string, record: string, key: SecretKey): View {
  return within(`view ${name}`, () => {
    const { id, wrapping } = key.publicKey;
    const sealed = readDocument(SEALED_VIEW, record);
    if (sealed.keyId !== id) throw wrongKey(sealed.keyId, id);
    const forged = new SilcaError('damaged', 'it has been changed since it was signed', MOVE_AGAIN);
    if (!isSameTag(sealed.signature, signatureOf(sealed, key.writer))) throw forged;
    if (sealed.view.toLowerCase() !== name.toLowerCase())
      throw new SilcaError('database', `it was signed as view ${sealed.view}`, 'Give it that name back.');
    const content = openJson(sealed.content, unwrapDataKey(sealed.dataKey, wrapping, key.wrapping), PURPOSE, Content);
    if (!content) throw forged;
    return { name, ...content };
  });
}
