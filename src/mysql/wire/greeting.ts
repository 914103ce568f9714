import { ConnectionError } from './failure.ts';
import { notMysql } from './packets.ts';

/** The server's first packet. */
export interface Greeting {
  readonly version: string;
  readonly connectionId: number;
  readonly capabilities: number;
  readonly salt: Buffer;
  readonly plugin: string;
  /** The same packet, had the server offered only these capabilities. */
  offering(capabilities: number): Buffer;
}

const PROTOCOL_10 = 10;
/** Counted from the end of the version. */
const AT = { id: 1, salt: 5, lowFlags: 14, highFlags: 19, saltLength: 21, moreSalt: 32, end: 45 };

export function parseGreeting(body: Buffer): Greeting {
  if (body[0] !== PROTOCOL_10) throw notMysql();
  const versionEnd = body.indexOf(0);
  if (versionEnd < 0 || versionEnd + AT.end > body.length) {
    throw new ConnectionError('protocol', 'the greeting of the server is incomplete');
  }
  const rest = body.subarray(versionEnd);
  const pluginAt = AT.moreSalt + Math.max(13, rest.readUInt8(AT.saltLength) - 8);
  return {
    version: body.toString('utf8', 1, versionEnd),
    connectionId: rest.readUInt32LE(AT.id),
    capabilities: rest.readUInt16LE(AT.lowFlags) | (rest.readUInt16LE(AT.highFlags) << 16),
    salt: Buffer.concat([rest.subarray(AT.salt, AT.salt + 8), rest.subarray(AT.moreSalt, AT.moreSalt + 12)]),
    plugin: rest.toString('latin1', pluginAt).split('\0')[0] ?? '',
    offering(capabilities) {
      const copy = Buffer.from(body);
      copy.writeUInt16LE(capabilities & 0xffff, versionEnd + AT.lowFlags);
      copy.writeUInt16LE(capabilities >>> 16, versionEnd + AT.highFlags);
      return copy;
    },
  };
}
