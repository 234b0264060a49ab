// What a user would write instead of Silca: csv-stream, node-seal's batch encoder, and INSERTs on stdout.
//
//   node script.js lineitem.tbl [--parse-only]
import { createReadStream } from 'node:fs';
import csv from 'csv-stream';
import SEAL from 'node-seal';
import { HEADERS } from '../examples/tpch.js';

const [path, parsesOnly] = process.argv.slice(2);
const columns = HEADERS.lineitem.split(',');
const secret = columns.slice(4, 8);
const readable = columns.filter((name) => !secret.includes(name));

async function encrypter() {
  const seal = await SEAL();
  const parameters = seal.EncryptionParameters(seal.SchemeType.bgv);
  parameters.setPolyModulusDegree(4096);
  parameters.setCoeffModulus(seal.CoeffModulus.Create(4096, Int32Array.of(46, 46, 17)));
  parameters.setPlainModulus(seal.PlainModulus.Batching(4096, 60));
  const context = seal.Context(parameters, false, seal.SecurityLevel.tc128);
  const keys = seal.KeyGenerator(context);
  const [encoder, encryptor] = [seal.BatchEncoder(context), seal.Encryptor(context, keys.createPublicKey())];
  const [plain, ciphertext] = [seal.PlainText(), seal.CipherText()];
  const batches = secret.map(() => new BigInt64Array(4096));
  let [tuples, block] = [[], 0];

  const flush = () => {
    const cells = batches.map((batch) => {
      encoder.encode(batch, plain);
      encryptor.encrypt(plain, ciphertext);
      return `X'${Buffer.from(ciphertext.saveArray(seal.ComprModeType.none).buffer).toString('hex')}'`;
    });
    process.stdout.write(`INSERT INTO blocks VALUES (${block++},${cells});\nINSERT INTO lineitem VALUES ${tuples};\n`);
    tuples = [];
  };
  return {
    add(row) {
      secret.forEach((name, i) => (batches[i][tuples.length] = BigInt(Math.round(row[name] * 100))));
      tuples.push(`(${block},${tuples.length},'${readable.map((name) => row[name]).join("','")}')`);
      if (tuples.length === 4096) flush();
    },
    end() {
      if (tuples.length > 0) flush();
      const decrypted = encoder.decodeBigInt(seal.Decryptor(context, keys.secretKey()).decrypt(ciphertext), true);
      if (decrypted.join() !== batches.at(-1).join()) throw new Error('the last batch does not decrypt');
    },
  };
}

const consumer = parsesOnly ? { add() {}, end() {} } : await encrypter();
let rows = 0;
createReadStream(path)
  .pipe(csv.createStream({ delimiter: '|', enclosedChar: '"', escapeChar: '"', columns: [...columns, 'end'] }))
  .on('data', (row) => (rows++, consumer.add(row)))
  .on('end', () => (consumer.end(), console.error(rows)));
