import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';

/** A lab, which gives back what it reserved when it stops. Without one, that lasts until the process ends. */
interface Holder {
  onStop(cleanup: () => void): void;
}

interface Range {
  readonly first: number;
  readonly last: number;
}

/**
 * Takes a name from every other process, and resolves to the way to give it back, or to undefined if it is taken.
 * The name is an abstract Unix socket: the kernel allows one holder, and frees it however the holder ends.
 */
export function claim(name: string): Promise<(() => void) | undefined> {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy()).unref();
    server.on('error', (error: NodeJS.ErrnoException) =>
      error.code === 'EADDRINUSE' ? resolve(undefined) : reject(error),
    );
    server.listen(`\0mha-lab-${name}`, () => resolve(() => server.close()));
  });
}

/** The first free number of the range, counted round from `start`. */
export async function reserve(
  kind: string,
  { first, last }: Range,
  { holder, start = 0, isUsable }: { holder?: Holder; start?: number; isUsable?: (value: number) => boolean } = {},
): Promise<number> {
  const size = last - first + 1;
  for (let step = 0; step < size; step++) {
    const value = first + ((start + step) % size);
    const release = await claim(`${kind}-${value}`);
    if (!release) continue;
    if (isUsable?.(value) ?? true) {
      holder?.onStop(release);
      return value;
    }
    release();
  }
  throw new Error(`every ${kind} from ${first} to ${last} is taken`);
}

/** The wider side of the range from which the system draws ports, for outgoing connections and for port 0. */
export function portsBeside(ephemeral: Range): Range {
  const [below, above] = [
    { first: 10_000, last: ephemeral.first - 1 },
    { first: ephemeral.last + 1, last: 65_535 },
  ];
  const wider = below.last - below.first >= above.last - above.first ? below : above;
  if (wider.last < wider.first) throw new Error('net.ipv4.ip_local_port_range leaves the lab no port; narrow it');
  return wider;
}

export function ephemeralPorts(): Range {
  const [first = 0, last = 0] = readFileSync('/proc/sys/net/ipv4/ip_local_port_range', 'utf8').split(/\s+/).map(Number);
  return { first, last };
}

/** On every address. Other programs know nothing of our claims. */
export function isUnbound(port: number): boolean {
  const localAddress = new RegExp(`^ *\\d+: \\w+:${port.toString(16).padStart(4, '0')} `, 'im');
  return !['tcp', 'tcp6'].some((table) => {
    try {
      return localAddress.test(readFileSync(`/proc/net/${table}`, 'latin1'));
    } catch {
      // A system without IPv6 has no such table.
      return false;
    }
  });
}

// Moving on spares a new server the late connections that were meant for an old one.
let nextPort = process.pid * 97;

/** No other lab and no outgoing connection can get this port, even while nothing listens on it. */
export function freePort(holder?: Holder): Promise<number> {
  return reserve('port', portsBeside(ephemeralPorts()), { holder, start: nextPort++, isUsable: isUnbound });
}

/** The first three parts of a loopback address, such as `127.0.10`. The lower ones are left to tests that name theirs. */
export async function freeSubnet(holder?: Holder): Promise<string> {
  return `127.0.${await reserve('subnet', { first: 10, last: 254 }, { holder })}`;
}
