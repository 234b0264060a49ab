// The connections of one port.
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { charsetNamed } from '../wire/charsets.js';
import { WireError } from '../wire/errors.js';
import { Outbox } from '../wire/packets.js';
import { writeError } from '../wire/replies.js';
import { Client } from './client.js';
import type { Gate } from './gate.js';
import { LIMITS } from './limits.js';
import type { Shared } from './shared.js';

/** How long a client that is being answered has to hear that the port is closing. */
const FAREWELL_MS = 200;

function tooMany(): WireError {
  return new WireError('ER_CON_COUNT_ERROR', 'Too many connections. Close some, or raise --max-connections.');
}

export class Clients {
  private readonly all = new Map<number, { client: Client; served: Promise<void> }>();
  private readonly members = new Set<number>();
  private lastId = 0;

  constructor(private readonly most: number) {}

  accept(socket: Socket, shared: Shared, gate: Gate): void {
    if (this.all.size - this.members.size >= LIMITS.strangers) {
      const out = new Outbox();
      writeError(out, tooMany(), charsetNamed('utf8mb4'));
      socket.on('error', () => undefined).end(out.remove(), () => socket.destroy());
      return;
    }
    this.lastId = (this.lastId % 2 ** 31) + 1;
    const id = this.lastId;
    const client = new Client(socket, id, shared, gate);
    const admit = (): void => {
      if (this.members.size >= this.most) throw tooMany();
      this.members.add(id);
    };
    const forget = (): void => {
      this.all.delete(id);
      this.members.delete(id);
    };
    this.all.set(id, { client, served: client.serve(admit).then(forget, forget) });
  }

  kill(id: number, isWhole: boolean): boolean {
    const client = this.members.has(id) ? this.all.get(id)?.client : undefined;
    client?.interrupt(new WireError('ER_QUERY_INTERRUPTED', 'Query execution was interrupted'));
    if (isWhole) client?.channel.close();
    return client !== undefined;
  }

  async close(): Promise<void> {
    const all = [...this.all.values()];
    for (const { client } of all) client.interrupt(new WireError('ER_SERVER_SHUTDOWN', 'Server shutdown in progress'));
    if (all.length > 0) await sleep(FAREWELL_MS);
    for (const { client } of all) client.channel.close();
    await Promise.all(all.map(({ served }) => served));
  }
}
