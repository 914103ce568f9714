import type { Socket } from 'node:net';
import { ConnectionError, closedByServer } from './failure.ts';

/** The server's first packet. */
export interface Greeting {
  readonly version: string;
  readonly connectionId: number;
  readonly offersTls: boolean;
  /** The packet as the driver is to hear it. */
  readonly packet: Buffer;
}

const HEADER_BYTES = 4;
const LONGEST_PACKET = 16_384;
const [PROTOCOL_10, ERROR_PACKET] = [10, 0xff];
/** Counted from the end of the version. */
const AT = { id: 1, lowFlags: 14, highFlags: 19, end: 45 };
const [NO_MARIADB_EXTENSIONS, TLS] = [0x1, 0x800];
const HIGH_SECOND_FACTORS = 0x1000;

const notMysql = (): Error => new ConnectionError('protocol', 'what answers on this port is not a MySQL server');

/** Throws the server's error, if that is what it sent. */
export function parseGreeting(body: Buffer): Greeting {
  if (body[0] === ERROR_PACKET && body.length >= 3) {
    const message = body.toString('utf8', 3).replace(/^#.{5}/, '');
    throw Object.assign(new Error(message), { errno: body.readUInt16LE(1), fatal: true });
  }
  if (body[0] !== PROTOCOL_10) throw notMysql();
  const versionEnd = body.indexOf(0);
  if (versionEnd < 0 || versionEnd + AT.end > body.length) {
    throw new ConnectionError('protocol', 'the greeting of the server is incomplete');
  }
  // The driver keeps slices of this, so it is not taken from Node's pool.
  const packet = Buffer.alloc(HEADER_BYTES + body.length);
  packet.writeUIntLE(body.length, 0, 3);
  body.copy(packet, HEADER_BYTES);
  const rest = packet.subarray(HEADER_BYTES + versionEnd);
  const flags = rest.readUInt16LE(AT.lowFlags);
  // No option keeps the driver from taking up these two offers. We have no second factor, and no use for longer columns.
  rest.writeUInt16LE(flags | NO_MARIADB_EXTENSIONS, AT.lowFlags);
  rest.writeUInt16LE(rest.readUInt16LE(AT.highFlags) & ~HIGH_SECOND_FACTORS, AT.highFlags);
  const version = body.toString('utf8', 1, versionEnd);
  return { version, connectionId: rest.readUInt32LE(AT.id), offersTls: (flags & TLS) !== 0, packet };
}

/** The body of the first packet. Bytes that follow it unasked are dropped, so none pass as sent under TLS. */
export function readFirstPacket(socket: Socket): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let received: Buffer = Buffer.alloc(0);
    const onClose = (): void => reject(socket.errored ?? closedByServer());
    const onData = (chunk: Buffer): void => {
      received = Buffer.concat([received, chunk]);
      if (received.length < HEADER_BYTES) return;
      const end = HEADER_BYTES + received.readUIntLE(0, 3);
      if (end > LONGEST_PACKET) reject(notMysql());
      else if (received.length >= end) resolve(received.subarray(HEADER_BYTES, end));
      else return;
      socket.off('data', onData).off('close', onClose);
    };
    socket.on('data', onData).on('close', onClose);
  });
}
