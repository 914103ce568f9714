import type { Socket } from 'node:net';
import { ConnectionError } from './failure.ts';

export interface Greeting {
  readonly version: string;
  readonly offersTls: boolean;
}

const HEADER_BYTES = 4;
const LONGEST_GREETING = 1024;
const PROTOCOL_10 = 10;
const ERROR_PACKET = 0xff;
const CLIENT_SSL = 0x800;
/** Connection id, first part of the salt and a filler lie between the version and the capabilities. */
const CAPABILITIES_OFFSET = 14;

function parseGreeting(bytes: Buffer): Greeting | undefined {
  if (bytes.length <= HEADER_BYTES) return undefined;
  const length = bytes.readUIntLE(0, 3);
  const kind = bytes[HEADER_BYTES];
  if (length > LONGEST_GREETING || (kind !== PROTOCOL_10 && kind !== ERROR_PACKET)) {
    throw new ConnectionError('protocol', 'what answers on this port is not a MySQL server');
  }
  if (bytes.length < HEADER_BYTES + length) return undefined;
  if (kind === ERROR_PACKET) {
    const message = bytes.toString('utf8', 7, HEADER_BYTES + length).replace(/^#.{5}/, '');
    throw Object.assign(new Error(message), { errno: bytes.readUInt16LE(5), fatal: true });
  }
  const versionEnd = bytes.indexOf(0, HEADER_BYTES + 1);
  if (versionEnd < 0 || versionEnd + CAPABILITIES_OFFSET + 2 > bytes.length) {
    throw new ConnectionError('protocol', 'the greeting of the server is incomplete');
  }
  const offersTls = (bytes.readUInt16LE(versionEnd + CAPABILITIES_OFFSET) & CLIENT_SSL) !== 0;
  return { version: bytes.toString('utf8', HEADER_BYTES + 1, versionEnd), offersTls };
}

/**
 * Looks at the server's first packet and leaves it, in a paused socket, for the driver. The driver
 * would abort the handshake where TLS is not offered, and wait for ever on another protocol.
 */
export function peekGreeting(socket: Socket): Promise<Greeting> {
  return new Promise((resolve, reject) => {
    let received: Buffer = Buffer.alloc(0);
    const onClose = (): void => reject(new ConnectionError('unreachable', 'the server closed the connection'));
    const onData = (chunk: Buffer): void => {
      received = Buffer.concat([received, chunk]);
      try {
        const greeting = parseGreeting(received);
        if (!greeting) return;
        socket.pause().off('data', onData).off('close', onClose).unshift(received);
        resolve(greeting);
      } catch (error) {
        socket.off('data', onData);
        reject(error);
      }
    };
    socket.on('data', onData).once('close', onClose).on('error', reject);
  });
}
