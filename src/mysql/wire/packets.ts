import type { Socket } from 'node:net';
import { ConnectionError } from './failure.ts';

const HEADER_BYTES = 4;
const LONGEST_PACKET = 16_384;
const ERROR_PACKET = 0xff;

export function toPacket(body: Buffer, sequence: number): Buffer {
  const header = Buffer.from([0, 0, 0, sequence]);
  header.writeUIntLE(body.length, 0, 3);
  return Buffer.concat([header, body]);
}

export const notMysql = (): Error => new ConnectionError('protocol', 'what answers on this port is not a MySQL server');

function serverError(body: Buffer): Error {
  if (body.length < 3) return notMysql();
  const message = body.toString('utf8', 3).replace(/^#.{5}/, '');
  return Object.assign(new Error(message), { errno: body.readUInt16LE(1), fatal: true });
}

/** The packets of a login, one at a time. */
export class Packets {
  private received: Buffer = Buffer.alloc(0);
  private ending: Error | undefined;
  private wake: () => void = () => {};

  constructor(
    readonly socket: Socket,
    public sequence = 0,
  ) {
    socket.on('data', this.onData).on('error', this.onEnd).on('close', this.onClose);
  }

  /** Throws the server's error, if that is what it sent. */
  async read(): Promise<Buffer> {
    for (;;) {
      const body = this.take();
      if (body?.[0] === ERROR_PACKET) throw serverError(body);
      if (body) return body;
      if (this.ending) throw this.ending;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
  }

  write(body: Buffer): void {
    this.socket.write(toPacket(body, this.sequence++));
  }

  /** Leaves the socket to its next reader. Bytes that came unasked are dropped, so none pass as sent under TLS. */
  release(): void {
    this.socket.off('data', this.onData).off('close', this.onClose);
  }

  private take(): Buffer | undefined {
    if (this.received.length < HEADER_BYTES) return undefined;
    const end = HEADER_BYTES + this.received.readUIntLE(0, 3);
    if (end > LONGEST_PACKET) throw notMysql();
    if (this.received.length < end) return undefined;
    const body = this.received.subarray(HEADER_BYTES, end);
    this.sequence = this.received.readUInt8(3) + 1;
    this.received = this.received.subarray(end);
    return body;
  }

  private readonly onData = (chunk: Buffer): void => {
    this.received = Buffer.concat([this.received, chunk]);
    this.wake();
  };

  private readonly onEnd = (error: Error): void => {
    this.ending ??= error;
    this.wake();
  };

  private readonly onClose = (): void =>
    this.onEnd(new ConnectionError('unreachable', 'the server closed the connection'));
}
