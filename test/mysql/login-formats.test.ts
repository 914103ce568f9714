import { createPrivateKey, sign } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeLoginFile } from '../../src/mysql/options/login-file.ts';
import { signWithPassword } from '../../src/mysql/wire/ed25519.ts';
import { parseGreeting } from '../../src/mysql/wire/greeting.ts';

test('a password signs as the Ed25519 key that it seeds', () => {
  const property = fc.property(fc.string({ minLength: 32, maxLength: 32 }), fc.uint8Array(), (password, message) => {
    const key = Buffer.concat([Buffer.from('302e020100300506032b657004220420', 'hex'), Buffer.from(password)]);
    const expected = sign(null, message, createPrivateKey({ key, format: 'der', type: 'pkcs8' }));
    return expected.equals(signWithPassword(password, Buffer.from(message)));
  });
  fc.assert(property, { numRuns: 40 });
});

test.each([
  ['greeting', (bytes) => parseGreeting(Buffer.from([10, ...bytes])), /greeting of the server/],
  ['login file', (bytes) => decodeLoginFile(Buffer.from(bytes)), /it is damaged/],
])('any bytes as a %s are read, or refused in words', (_, read, message) => {
  const property = fc.property(fc.uint8Array({ maxLength: 120, size: 'max' }), (bytes) => {
    try {
      read(bytes);
    } catch (error) {
      expect(error.message).toMatch(message);
    }
  });
  fc.assert(property);
});
