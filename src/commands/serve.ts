import { once } from 'node:events';
import * as Flags from '@oclif/core/flags';
import { SilcaCommand } from '../cli/command.js';
import {
  dbFlag,
  defaultsFileFlag,
  memoryFlag,
  passphraseFlags,
  passphraseOf,
  sumsFlag,
  threadsFlag,
} from '../cli/flags.js';

export default class Serve extends SilcaCommand {
  static override summary = "Let MySQL's clients read encrypted tables as if they were plain.";
  static override description =
    'Clients log in as the user silca, with the password in SILCA_SERVE_PASSWORD. They get plaintext, so run this on a machine that you trust. It only reads, and runs until it is stopped.';

  static override examples = [
    'silca serve --db mysql://me@db.example.com/load --socket silca.sock',
    'silca serve --db mysql://me@db.example.com/load --port 3307',
  ];

  static override flags = {
    db: Flags.string({ ...dbFlag, required: true }),
    'defaults-file': defaultsFileFlag,
    socket: Flags.string({ summary: 'Listen on this socket, which only you can open.', helpValue: 'PATH' }),
    port: Flags.integer({ summary: 'Listen on this port.', helpValue: 'N', min: 0, max: 65_535 }),
    host: Flags.string({
      summary: 'The address for --port. By default 127.0.0.1. Any but loopback needs TLS.',
      helpValue: 'ADDRESS',
    }),
    'ssl-cert': Flags.string({ summary: "The port's certificate, in PEM.", helpValue: 'FILE', dependsOn: ['ssl-key'] }),
    'ssl-key': Flags.string({ summary: "That certificate's key.", helpValue: 'FILE', dependsOn: ['ssl-cert'] }),
    'max-connections': Flags.integer({
      summary: 'How many clients may be logged in. By default 64. Each can hold two connections to the server.',
      helpValue: 'N',
      min: 1,
    }),
    'idle-timeout': Flags.integer({
      summary: 'Hang up on a client that is silent, or reads nothing, for this long. By default eight hours.',
      helpValue: 'SECONDS',
      min: 1,
    }),
    memory: memoryFlag,
    sums: sumsFlag,
    threads: threadsFlag,
    ...passphraseFlags,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Serve);
    const { silca, common } = await this.start(flags);
    const { db, socket, port, host, sums, threads, 'ssl-cert': cert, 'ssl-key': key } = flags;
    const open = await silca.serve({
      ...{ ...common, db, socket, port, host, sums, threads },
      defaultsFile: flags['defaults-file'],
      password: process.env.SILCA_SERVE_PASSWORD ?? '',
      passphrase: passphraseOf(flags),
      tls: cert !== undefined && key !== undefined ? { cert, key } : undefined,
      maxConnections: flags['max-connections'],
      idleSeconds: flags['idle-timeout'],
      memory: flags.memory && flags.memory * 1e6,
      onWarning: (warning) => this.reporter.warn(warning),
    });
    const { address } = open;
    this.reporter.say(`Listening on ${'socket' in address ? address.socket : `${address.host}:${address.port}`}.`);
    if (!common.signal.aborted) await once(common.signal, 'abort');
    await open.close();
  }
}
