import { createHash } from 'node:crypto';
import { ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE } from '@noble/curves/utils.js';

const { BASE, Fn } = ed25519.Point;
// Each `collect` builds this table anew, and the usual one takes twice as long.
BASE.precompute(4);

const sha512 = (...parts: Uint8Array[]): Buffer => createHash('sha512').update(Buffer.concat(parts)).digest();
const hashToScalar = (...parts: Uint8Array[]): bigint => Fn.create(bytesToNumberLE(sha512(...parts)));

/** RFC 8032, 5.1.6. MariaDB seeds the key with the password, and the library's `sign` takes only seeds of 32 bytes. */
export function signWithPassword(password: string, message: Buffer): Buffer {
  const digest = sha512(Buffer.from(password));
  const secret = Fn.create((bytesToNumberLE(digest) & (2n ** 254n - 8n)) | (2n ** 254n));
  const nonce = hashToScalar(digest.subarray(32), message);
  const commitment = BASE.multiply(nonce).toBytes();
  const challenge = hashToScalar(commitment, BASE.multiply(secret).toBytes(), message);
  return Buffer.concat([commitment, Fn.toBytes(Fn.add(nonce, Fn.mul(challenge, secret)))]);
}
