import { join } from 'node:path';
import { ok, run, scratch } from './index.js';

export async function selfSigned(names) {
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(scratch(), name));
  const subject = ['-subj', '/CN=test', '-addext', `subjectAltName=${names}`];
  await ok(run('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', cert, ...subject]));
  return { key, cert };
}
