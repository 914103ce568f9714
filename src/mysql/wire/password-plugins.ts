import { createHash, publicEncrypt } from 'node:crypto';
import type { Account } from '../options/account.ts';
import { signWithPassword } from './ed25519.ts';
import { BLOCKING_ADVICE, ConnectionError } from './failure.ts';

/** Yields what to send, or nothing to go on listening, and is resumed with the server's next words. */
export type Exchange = Generator<Buffer | undefined, void, Buffer>;
type Plugin = (account: Account, challenge: Buffer, channel: Channel) => Exchange;
export type Channel = 'tls' | 'socket' | 'plain';

export const NATIVE = 'mysql_native_password';
export const CACHING_SHA2 = 'caching_sha2_password';
const SALT_BYTES = 20;
const FULL_LOGIN_NEEDED = 4;

const hash = (algorithm: string, ...parts: Buffer[]): Buffer =>
  createHash(algorithm).update(Buffer.concat(parts)).digest();
const xor = (data: Buffer, mask: Buffer): Buffer =>
  Buffer.from(data.map((byte, index) => byte ^ (mask[index % mask.length] ?? 0)));
const inClear = ({ password }: Account): Buffer => Buffer.from(`${password}\0`);

function* underServerKey(account: Account, salt: Buffer, keyRequest: number): Exchange {
  const key = account.serverPublicKey ?? (yield Buffer.from([keyRequest]));
  yield publicEncrypt({ key, oaepHash: 'sha1' }, xor(inClear(account), salt));
}

function* native({ password }: Account, challenge: Buffer): Exchange {
  const digest = hash('sha1', Buffer.from(password));
  const mask = hash('sha1', challenge.subarray(0, SALT_BYTES), hash('sha1', digest));
  yield password ? xor(digest, mask) : Buffer.alloc(0);
}

function* cachingSha2(account: Account, challenge: Buffer, channel: Channel): Exchange {
  const salt = challenge.subarray(0, SALT_BYTES);
  const digest = hash('sha256', Buffer.from(account.password));
  const proof = xor(digest, hash('sha256', hash('sha256', digest), salt));
  const [verdict] = yield account.password ? proof : inClear(account);
  if (verdict !== FULL_LOGIN_NEEDED) yield undefined;
  else if (channel === 'plain') yield* underServerKey(account, salt, 2);
  else yield inClear(account);
}

function* sha256(account: Account, challenge: Buffer, channel: Channel): Exchange {
  if (channel === 'tls' || !account.password) yield inClear(account);
  else yield* underServerKey(account, challenge.subarray(0, SALT_BYTES), 1);
}

function* cleartext(account: Account): Exchange {
  if (account.password && !account.enableCleartextPlugin) {
    const fix = 'Add enable-cleartext-plugin to the option file, and use TLS';
    throw new ConnectionError('access_denied', `the account's plugin wants the password in clear text. ${fix}`);
  }
  yield inClear(account);
}

function* ed25519({ password }: Account, challenge: Buffer): Exchange {
  yield signWithPassword(password, challenge);
}

const PLUGINS = new Map<string, Plugin>([
  [NATIVE, native],
  [CACHING_SHA2, cachingSha2],
  ['sha256_password', sha256],
  ['mysql_clear_password', cleartext],
  // PAM, whose first question is the password.
  ['dialog', cleartext],
  ['client_ed25519', ed25519],
]);

export function startExchange(name: string, account: Account, challenge: Buffer, channel: Channel): Exchange {
  const plugin = PLUGINS.get(name);
  if (plugin) return plugin(account, challenge, channel);
  const cause = `the account needs the client plugin ${name}, which is not supported. Use an account with a password`;
  throw new ConnectionError('access_denied', `${cause}. ${BLOCKING_ADVICE}`);
}
