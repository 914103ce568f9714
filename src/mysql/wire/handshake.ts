import type { Account } from '../options/account.ts';
import { ConnectionError } from './failure.ts';
import type { Greeting } from './greeting.ts';
import type { Packets } from './packets.ts';
import { CACHING_SHA2, type Channel, NATIVE, startExchange } from './password-plugins.ts';

const CAPABILITY = {
  longPassword: 0x1,
  foundRows: 0x2,
  longFlag: 0x4,
  database: 0x8,
  ignoreSpace: 0x100,
  protocol41: 0x200,
  tls: 0x800,
  transactions: 0x2000,
  secureConnection: 0x8000,
  multiResults: 0x2_0000,
  plugins: 0x8_0000,
  attributes: 0x10_0000,
  sessionTrack: 0x80_0000,
};
const ALL_CAPABILITIES = Object.values(CAPABILITY).reduce((all, one) => all | one);
/** Known to every version from 5.5 on. */
const UTF8MB4_GENERAL_CI = 45;
const LARGEST_PACKET = 2 ** 30;
const [OK, MORE_DATA, SWITCH_PLUGIN] = [0, 1, 0xfe];
const MOST_ROUNDS = 10;

const terminated = (text: string): Buffer => Buffer.from(`${text}\0`);
const counted = (...parts: Buffer[]): Buffer => {
  const bytes = Buffer.concat(parts);
  return Buffer.concat([Buffer.from([bytes.length]), bytes]);
};
const ATTRIBUTES = counted(counted(Buffer.from('program_name')), counted(Buffer.from('mha-exporter')));

export const offersTls = ({ capabilities }: Greeting): boolean => (capabilities & CAPABILITY.tls) !== 0;

/** MariaDB takes a client without `longPassword` for one that speaks its extensions. */
export function agreedCapabilities({ capabilities }: Greeting): number {
  return (capabilities & ALL_CAPABILITIES & ~CAPABILITY.tls) | CAPABILITY.longPassword;
}

/** The start of the answer to a greeting. Sent alone, it asks for TLS. */
export function preamble(greeting: Greeting, { database }: Account, channel: Channel): Buffer {
  const flags = agreedCapabilities(greeting) & ~(database ? 0 : CAPABILITY.database);
  const bytes = Buffer.alloc(32);
  bytes.writeUInt32LE(flags | (channel === 'tls' ? CAPABILITY.tls : 0), 0);
  bytes.writeUInt32LE(LARGEST_PACKET, 4);
  bytes.writeUInt8(UTF8MB4_GENERAL_CI, 8);
  return bytes;
}

/** Gives the server's OK packet, or throws its refusal. */
export async function authenticate(
  packets: Packets,
  greeting: Greeting,
  account: Account,
  channel: Channel,
): Promise<Buffer> {
  const plugin = greeting.plugin === CACHING_SHA2 ? CACHING_SHA2 : NATIVE;
  let exchange = startExchange(plugin, account, greeting.salt, channel);
  const ifAgreed = (capability: number, part: Buffer): Buffer[] => (greeting.capabilities & capability ? [part] : []);
  packets.write(
    Buffer.concat([
      preamble(greeting, account, channel),
      terminated(account.user),
      counted(exchange.next().value ?? Buffer.alloc(0)),
      ...(account.database ? ifAgreed(CAPABILITY.database, terminated(account.database)) : []),
      ...ifAgreed(CAPABILITY.plugins, terminated(plugin)),
      ...ifAgreed(CAPABILITY.attributes, ATTRIBUTES),
    ]),
  );
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const reply = await packets.read();
    if (reply[0] === OK) return reply;
    if (reply[0] === SWITCH_PLUGIN) {
      const nameEnd = reply.indexOf(0);
      const name = nameEnd < 0 ? 'mysql_old_password' : reply.toString('latin1', 1, nameEnd);
      exchange = startExchange(name, account, reply.subarray(nameEnd + 1), channel);
    }
    const { done, value } = exchange.next(reply[0] === MORE_DATA ? reply.subarray(1) : reply);
    if (done) break;
    if (value) packets.write(value);
  }
  throw new ConnectionError('protocol', 'the server asks for more than a password');
}
