import { createHash, createPrivateKey, createPublicKey, type KeyObject, randomBytes, verify } from 'node:crypto';

const PRIME = 2n ** 255n - 19n;
const ORDER = 2n ** 252n + 27742317777372353535851937790883648493n;
const SIGN_BIT = 1n << 255n;
const PKCS8 = { x25519: '302e020100300506032b656e04220420', ed25519: '302e020100300506032b657004220420' };

const toNumber = (bytes: Buffer): bigint => BigInt(`0x${Buffer.from(bytes).reverse().toString('hex')}`);
const toBytes = (value: bigint): Buffer => Buffer.from(value.toString(16).padStart(64, '0'), 'hex').reverse();
const sha512 = (...parts: Buffer[]): Buffer => createHash('sha512').update(Buffer.concat(parts)).digest();
const scalarOf = (seed: Buffer): bigint => (toNumber(sha512(seed)) & (2n ** 254n - 8n)) | (2n ** 254n);

function publicPoint(curve: keyof typeof PKCS8, secret: Buffer): Buffer {
  const key = Buffer.concat([Buffer.from(PKCS8[curve], 'hex'), secret]);
  const pair = createPrivateKey({ key, format: 'der', type: 'pkcs8' });
  return createPublicKey(pair).export({ format: 'der', type: 'spki' }).subarray(-32);
}

const toKey = (point: Buffer): KeyObject =>
  createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x: point.toString('base64url') }, format: 'jwk' });

function inverse(value: bigint): bigint {
  let result = 1n;
  for (const bit of (PRIME - 2n).toString(2)) result = (result * result * (bit === '1' ? value : 1n)) % PRIME;
  return result;
}

/**
 * MariaDB seeds its Ed25519 key with the password, and Node signs only with seeds of 32 bytes. So X25519 does the
 * curve arithmetic. It gives the public key but for its sign, and the right sign is the one that verifies.
 */
export function signWithPassword(password: string, message: Buffer): Buffer {
  const secret = scalarOf(Buffer.from(password));
  const u = toNumber(publicPoint('x25519', toBytes(secret)));
  const y = ((u + PRIME - 1n) * inverse(u + 1n)) % PRIME;
  const nonce = randomBytes(32);
  const commitment = publicPoint('ed25519', nonce);
  const signAs = (point: Buffer): Buffer => {
    const challenge = toNumber(sha512(commitment, point, message));
    return Buffer.concat([commitment, toBytes((scalarOf(nonce) + challenge * secret) % ORDER)]);
  };
  const signature = signAs(toBytes(y));
  return verify(null, message, toKey(toBytes(y)), signature) ? signature : signAs(toBytes(y | SIGN_BIT));
}
