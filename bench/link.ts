// A slow link to a server: a proxy that holds each piece back for as long as a network would.
import { once } from 'node:events';
import { type Socket, connect, createServer } from 'node:net';

export const LINK = { megabits: 100, roundTripMs: 20 };

function forward(from: Socket, to: Socket): void {
  const queue: { at: number; piece?: Buffer }[] = [];
  let busyUntil = 0;
  const deliver = (): void => {
    while (queue.length > 0 && queue[0].at <= performance.now()) {
      const [{ piece }] = queue.splice(0, 1);
      if (piece) to.write(piece);
      else to.end();
    }
    if (queue.length > 0) setTimeout(deliver, queue[0].at - performance.now());
  };
  const send = (piece?: Buffer): void => {
    busyUntil = Math.max(busyUntil, performance.now()) + (8 * (piece?.length ?? 0)) / (LINK.megabits * 1000);
    queue.push({ at: busyUntil + LINK.roundTripMs / 2, piece });
    if (queue.length === 1) deliver();
  };
  from.on('data', send);
  from.on('close', () => send());
  from.on('error', () => undefined);
}

/** Listens at `path` until the function that it returns is called. */
export async function slowLink(path: string, serverSocket: string): Promise<() => void> {
  const proxy = createServer((client) => {
    const server = connect(serverSocket);
    forward(client, server);
    forward(server, client);
  }).listen(path);
  await once(proxy, 'listening');
  return () => proxy.close();
}
