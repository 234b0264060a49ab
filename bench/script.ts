// What a user would write instead of Silca: csv-stream, node-seal's batch encoder, and INSERTs on stdout.
//
//   node script.js lineitem.tbl [--parse-only]
import { createReadStream } from 'node:fs';
import { createRequire } from 'node:module';
import csv from 'csv-stream';
import type { PlainText } from 'node-seal/implementation/plain-text.js';
import type { SEALLibrary } from 'node-seal/implementation/seal.js';
import { HEADERS } from '../examples/tpch.js';

const [path, parsesOnly] = process.argv.slice(2);
const columns = HEADERS.lineitem.split(',');
const secret = columns.slice(4, 8);
const readable = columns.filter((name) => !secret.includes(name));

type Row = Record<string, string>;

interface Consumer {
  add(row: Row): void;
  end(): void;
}

async function encrypter(): Promise<Consumer> {
  const seal = await (createRequire(import.meta.url)('node-seal') as () => Promise<SEALLibrary>)();
  const parameters = seal.EncryptionParameters(seal.SchemeType.bgv);
  parameters.setPolyModulusDegree(4096);
  parameters.setCoeffModulus(seal.CoeffModulus.Create(4096, Int32Array.of(46, 46, 17)));
  parameters.setPlainModulus(seal.PlainModulus.Batching(4096, 60));
  const context = seal.Context(parameters, false, seal.SecurityLevel.tc128);
  const keys = seal.KeyGenerator(context);
  const [encoder, encryptor] = [seal.BatchEncoder(context), seal.Encryptor(context, keys.createPublicKey())];
  const [plain, ciphertext] = [seal.PlainText(), seal.CipherText()];
  const batches = secret.map(() => new BigInt64Array(4096));
  let tuples: string[] = [];
  let block = 0;

  const flush = (): void => {
    const cells = batches.map((batch) => {
      encoder.encode(batch, plain);
      encryptor.encrypt(plain, ciphertext);
      return `X'${Buffer.from(ciphertext.saveArray(seal.ComprModeType.none).buffer).toString('hex')}'`;
    });
    process.stdout.write(
      `INSERT INTO blocks VALUES (${block},${cells.join()});\nINSERT INTO lineitem VALUES ${tuples.join()};\n`,
    );
    block++;
    tuples = [];
  };
  return {
    add(row) {
      secret.forEach((name, i) => {
        batches[i][tuples.length] = BigInt(Math.round(Number(row[name]) * 100));
      });
      tuples.push(`(${block},${tuples.length},'${readable.map((name) => row[name]).join("','")}')`);
      if (tuples.length === 4096) flush();
    },
    end() {
      if (tuples.length > 0) flush();
      const decrypted = encoder.decodeBigInt(
        seal.Decryptor(context, keys.secretKey()).decrypt(ciphertext) as PlainText,
        true,
      );
      if (decrypted.join() !== batches.at(-1)?.join()) throw new Error('the last batch does not decrypt');
    },
  };
}

const consumer: Consumer = parsesOnly ? { add() {}, end() {} } : await encrypter();
let rows = 0;
createReadStream(path)
  .pipe(csv.createStream({ delimiter: '|', enclosedChar: '"', escapeChar: '"', columns: [...columns, 'end'] }))
  .on('data', (row: Row) => {
    rows++;
    consumer.add(row);
  })
  .on('end', () => {
    consumer.end();
    console.error(rows);
  });
