import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import type { Lab } from './lab.ts';

export interface SlowLink {
  readonly port: number;
  /** How often a client has spoken after hearing from the server. */
  roundTrips: number;
}

/** A port on loopback that leads to the server, and adds this much time to each round trip. */
export async function startSlowLink(
  lab: Lab,
  { host, port }: { host: string; port: number },
  delayMs: number,
): Promise<SlowLink> {
  const later = (work: () => unknown): unknown => setTimeout(work, delayMs / 2);
  const sockets = new Set<Socket>();
  const forward = (from: Socket, to: Socket, onArrival: () => void): void => {
    sockets.add(from);
    from.on('error', () => {}).on('close', () => later(() => to.end()));
    from.on('data', (chunk) => later(() => to.write(chunk, onArrival)));
  };
  const listener = createServer({ noDelay: true }, (client) => {
    const server = connect({ host, port, noDelay: true });
    let hasHeard = false;
    forward(server, client, () => {
      hasHeard = true;
    });
    forward(client, server, () => {});
    client.on('data', () => {
      if (hasHeard) link.roundTrips++;
      hasHeard = false;
    });
  }).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const link = { port: (listener.address() as AddressInfo).port, roundTrips: 0 };
  lab.onStop(() => {
    listener.close();
    for (const socket of sockets) socket.destroy();
  });
  return link;
}
