import { constants, getFips } from 'node:crypto';
import { isIP, type Socket } from 'node:net';
import { checkServerIdentity, connect, createSecureContext, type SecureContext, type TLSSocket } from 'node:tls';
import { messageOf } from '../../support/errors.ts';
import { perObject } from '../../support/memo.ts';
import { TLS_VERSIONS, type TlsSettings, type TlsVersion } from '../options/account.ts';

const OLDEST_SOUND: TlsVersion = 'TLSv1.2';
/**
 * OpenSSL 3.0's own groups, with P-256 first. MySQL 9 has no X25519, and would ask for P-384, which is far slower
 * there. Later releases of OpenSSL have stronger groups, and keep their own list.
 */
const KEY_GROUPS =
  process.versions.openssl.startsWith('3.0.') && !getFips()
    ? 'P-256:X25519:X448:P-521:P-384:ffdhe2048:ffdhe3072:ffdhe4096:ffdhe6144:ffdhe8192'
    : 'auto';

const rank = (version: string | null): number => TLS_VERSIONS.indexOf(version as TlsVersion);
const verifies = ({ mode }: TlsSettings): boolean => mode === 'VERIFY_CA' || mode === 'VERIFY_IDENTITY';

/** PREFERRED would take plain text, and any TLS is better than that. */
function oldestAccepted({ mode, minVersion }: TlsSettings): TlsVersion {
  return minVersion ?? (mode === 'PREFERRED' ? 'TLSv1' : OLDEST_SOUND);
}

/**
 * Offers more than we accept, since a handshake that fails counts against this host, and one that we finish and then
 * turn down does not. Throws if the settings cannot be used.
 */
export const contextOf: (settings: TlsSettings) => SecureContext = perObject((settings) => {
  const { ca, crl, cert, key, ciphers = 'DEFAULT', cipherSuites, maxVersion = 'TLSv1.3' } = settings;
  // Old versions need level 0, which also lets weakly signed certificates pass.
  const isLenient = !verifies(settings) || rank(oldestAccepted(settings)) < rank(OLDEST_SOUND);
  return createSecureContext({
    // An empty list saves loading the public authorities.
    ca: verifies(settings) ? ca : [],
    crl,
    cert,
    key,
    ciphers: [cipherSuites, ciphers, isLenient && '@SECLEVEL=0'].filter(Boolean).join(':'),
    ecdhCurve: KEY_GROUPS,
    minVersion: 'TLSv1',
    maxVersion: rank(maxVersion) < rank(OLDEST_SOUND) ? OLDEST_SOUND : maxVersion,
    // yaSSL, in MySQL up to 5.7.27, lacks secure renegotiation. We never renegotiate.
    secureOptions: constants.SSL_OP_LEGACY_SERVER_CONNECT | constants.SSL_OP_NO_RENEGOTIATION,
  });
});

/** The result is not to be trusted before `objectionTo` has seen it. */
export function startTls(socket: Socket, host: string, secureContext: SecureContext): Promise<TLSSocket> {
  return new Promise((resolve, reject) => {
    const servername = isIP(host) ? undefined : host;
    const options = { socket, secureContext, servername, rejectUnauthorized: false };
    const secured = connect({ ...options, checkServerIdentity: () => undefined }, () => resolve(secured));
    secured.on('error', reject).once('close', () => reject(new Error('the server closed the connection')));
  });
}

/** Why the password must not travel on this connection. */
export function objectionTo(socket: TLSSocket, host: string, settings: TlsSettings): string | undefined {
  const version = socket.getProtocol();
  if (rank(version) < rank(oldestAccepted(settings))) {
    return `the server has no TLS newer than ${version}. To accept that, add tls-version=${version} to the option file`;
  }
  if (!verifies(settings)) return undefined;
  const untrusted = 'the certificate of the server is not trusted';
  if (socket.authorized !== true) return `${untrusted}: ${socket.authorizationError}`;
  const mismatch = settings.mode === 'VERIFY_IDENTITY' && checkServerIdentity(host, socket.getPeerCertificate());
  return mismatch ? `${untrusted}: ${mismatch.message}` : undefined;
}

/** OpenSSL's reason, without its codes and source lines. */
export function tlsErrorText(error: unknown): string {
  return /:SSL routines:[^:]*:([^:]+)/.exec(messageOf(error))?.[1] ?? messageOf(error);
}
