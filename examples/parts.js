// For parallel.sh: cuts delimited text into parts of whole rows, each with the key, the schema and the header in front.
//
//   node parts.js FILE KEY SCHEMA PART_BYTES MARK
import { once } from 'node:events';
import { createReadStream, readFileSync } from 'node:fs';

const [path, keyPath, schemaPath, size, mark] = process.argv.slice(2);
const [key, schema] = [keyPath, schemaPath].map((each) => JSON.parse(readFileSync(each, 'utf8')));
const { delimiter, quotes, backslashes, spaced, encoding, skip, header } = schema.dialect;
const partBytes = parseFloat(size) * ({ k: 1e3, m: 1e6, g: 1e9 }[size.at(-1).toLowerCase()] ?? 1);

const [QUOTE, BACKSLASH, LF, SPACE, DELIMITER] = ['"', '\\', '\n', ' ', delimiter].map((text) => text.charCodeAt(0));

/** As for Silca, a quote opens a field only at its start, and two of them inside it stand for one. */
function nextState(state, byte) {
  if (state === 'escaped') return 'bare';
  if (state === 'escaped in quotes') return 'quoted';
  if (backslashes && byte === BACKSLASH) return state === 'quoted' ? 'escaped in quotes' : 'escaped';
  if (state === 'quoted') return byte === QUOTE ? 'closed' : 'quoted';
  if (byte === LF) return 'row';
  if (byte === DELIMITER || (spaced && byte === SPACE && state === 'field')) return 'field';
  return quotes && byte === QUOTE && state !== 'bare' ? 'quoted' : 'bare';
}

async function write(bytes) {
  if (!process.stdout.write(bytes)) await once(process.stdout, 'drain');
}

function refuseUnlessText(start) {
  if (!/^utf-?(16|32)/.test(encoding) && !/^(\x1f\x8b|PK\x03|PAR1|(\xef\xbb\xbf)?\s*[[{]\s*["{])/.test(start)) return; // eslint-disable-line no-control-regex
  console.error(`${path}: only delimited text in UTF-8 or a code page can be cut up. Unpack or convert it first.`);
  process.exit(3);
}

const front = [Buffer.from(`${JSON.stringify(key)}\n${JSON.stringify(schema)}\n`)];
let titlesLeft = skip;
let isInFront = skip > 0 || header;
let state = 'row';
let inPart = 0;
let isFirst = true;

for await (const piece of createReadStream(path, { highWaterMark: 1 << 20 })) {
  if (isFirst) refuseUnlessText(piece.toString('latin1', 0, 100));
  let from = 0;
  const pass = async (to) => {
    if (to === from) return;
    if (inPart === 0) await write(Buffer.concat(front));
    await write(piece.subarray(from, to));
    inPart += to - from;
    from = to;
  };
  const byteOrderMark = isFirst && piece.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0;
  isFirst = false;
  for (let at = byteOrderMark; at < piece.length; at++) {
    // A title is a line, whatever quotes it has.
    state = titlesLeft > 0 ? (piece[at] === LF ? 'row' : 'bare') : nextState(state, piece[at]);
    if (state !== 'row') continue;
    if (isInFront) {
      isInFront = titlesLeft > (header ? 0 : 1);
      titlesLeft = Math.max(0, titlesLeft - 1);
      front.push(piece.subarray(from, at + 1));
      from = at + 1;
    } else if (inPart + at - from >= partBytes) {
      await pass(at + 1);
      await write(mark);
      inPart = 0;
    }
  }
  if (isInFront) {
    console.error(`${path}: no line feed ends the header, so the file cannot be cut up.`);
    process.exit(3);
  }
  await pass(piece.length);
}
if (inPart > 0) await write(mark);
