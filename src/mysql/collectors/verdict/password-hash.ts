import { hash } from 'node:crypto';

const CRYPT_ALPHABET = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
/** More would hold up a reading. The servers' default is 5,000. */
const MOST_ROUNDS = 50_000;
const MOST_KNOWN = 2000;

function digest(algorithm: string, ...parts: readonly Buffer[]): Buffer {
  return hash(algorithm, Buffer.concat(parts), 'buffer');
}

const sha256 = (...parts: readonly Buffer[]): Buffer => digest('sha256', ...parts);
const repeated = (bytes: Buffer, length: number): Buffer => Buffer.alloc(length, bytes);

function cryptText(bytes: Buffer): string {
  const at = (index: number): number => bytes[index] ?? 0;
  const letters = (value: number, count: number): string =>
    Array.from({ length: count }, (_, index) => CRYPT_ALPHABET[(value >> (6 * index)) & 63]).join('');
  const triples = Array.from({ length: 10 }, (_, group) => {
    const first = group * 21;
    return letters((at(first % 30) << 16) | (at((first + 10) % 30) << 8) | at((first + 20) % 30), 4);
  });
  return triples.join('') + letters((at(31) << 8) | at(30), 3);
}

/** SHA-crypt. The libraries for it cut the salt at 16 bytes, and MySQL's has 20. */
function sha256Crypt(password: Buffer, salt: Buffer, rounds: number): string {
  const alternate = sha256(password, salt, password);
  const byLengthBits = [...password.length.toString(2)].reverse().map((bit) => (bit === '1' ? alternate : password));
  const state = sha256(password, salt, repeated(alternate, password.length), ...byLengthBits);
  const key = repeated(sha256(repeated(password, password.length ** 2)), password.length);
  const spice = repeated(sha256(repeated(salt, salt.length * (16 + (state[0] ?? 0)))), salt.length);
  const none = Buffer.alloc(0);
  const middles = [none, spice, key, Buffer.concat([spice, key])];
  // Each of the eight kinds of round has its message ready, but for the state. A hash object a round takes four times as long.
  const messages = middles.flatMap((middle) => [
    Buffer.concat([state, middle, key]),
    Buffer.concat([key, middle, state]),
  ]);
  let text = state.toString('latin1');
  for (let round = 0; round < rounds; round++) {
    const message = messages[(round % 2) + (round % 3 ? 2 : 0) + (round % 7 ? 4 : 0)] ?? none;
    message.write(text, round % 2 ? message.length - text.length : 0, 'latin1');
    text = hash('sha256', message, 'binary');
  }
  return cryptText(Buffer.from(text, 'latin1'));
}

function compare(password: Buffer, stored: string): boolean | null {
  if (/^\*[0-9A-F]{40}$/i.test(stored)) {
    return digest('sha1', digest('sha1', password)).toString('hex') === stored.slice(1).toLowerCase();
  }
  // caching_sha2_password counts thousands of rounds; sha256_password always has 5,000.
  const [, thousands = '5', salt, text] = /^\$(?:A\$([0-9A-F]{3})|5)\$(.{20})\$?(.{43})$/s.exec(stored) ?? [];
  const rounds = Number.parseInt(thousands, 16) * 1000;
  return salt && rounds <= MOST_ROUNDS ? sha256Crypt(password, Buffer.from(salt), rounds) === text : null;
}

const known = new Map<string, boolean | null>();

/** Whether the server would take the password, without a failed login. Null if the hash cannot tell. */
export function matchesHash(password: string, stored: string): boolean | null {
  if (password === '' || stored === '') return password === stored;
  // The bytes of any other password depend on a character set or on quoting.
  if (!/^[ -~]{1,256}$/.test(password) || /['\\]/.test(password)) return null;
  const key = `${stored}\n${password}`;
  if (known.size >= MOST_KNOWN) known.clear();
  if (!known.has(key)) known.set(key, compare(Buffer.from(password), stored));
  return known.get(key) ?? null;
}
