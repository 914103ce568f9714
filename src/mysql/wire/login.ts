import type { SecureContext } from 'node:tls';
import { codeOf, messageOf } from '../../support/errors.ts';
import type { Account, Endpoint, TlsSettings } from '../options/account.ts';
import { BrokenHandshakes } from './broken-handshakes.ts';
import { BLOCKING_ADVICE, ConnectionError, errnoOf } from './failure.ts';
import type { Greeting } from './greeting.ts';
import { authenticate, offersTls, preamble } from './handshake.ts';
import { Packets } from './packets.ts';
import type { Channel } from './password-plugins.ts';

/** A socket on which the server has greeted us. */
export interface Greeted {
  readonly packets: Packets;
  readonly greeting: Greeting;
}

export interface Login extends Greeted {
  readonly okPacket: Buffer;
}

// A handshake that we break off counts towards max_connect_errors, and a blocked host locks MHA out
// too. So where we must not send the password, we finish the handshake as an account that does not
// exist: a refused login does not count.
const NOBODY: Account = { user: 'mha-exporter-tls-refused', password: '' };
/** A first try without TLS would leave a denied login on each server or account that requires it. */
const DEFAULT_TLS: TlsSettings = { mode: 'PREFERRED' };
const [BAD_HANDSHAKE, ACCESS_DENIED, TLS_REQUIRED] = [1043, 1045, 3159];
const TLS_FIX = "Check tls-version (old servers need TLSv1.1), ssl-cipher and ssl-cert against the server's";

class BrokenHandshake extends Error {}

async function finish({ packets, greeting }: Greeted, account: Account, channel: Channel): Promise<Login> {
  return { packets, greeting, okPacket: await authenticate(packets, greeting, account, channel) };
}

async function decline(greeted: Greeted, channel: Channel, cause: string): Promise<never> {
  await finish(greeted, NOBODY, channel).catch(() => {});
  throw new ConnectionError('tls', cause);
}

async function logInWithTls(greeted: Greeted, host: string, account: Account, settings: TlsSettings): Promise<Login> {
  const { contextOf, objectionTo, startTls, tlsErrorText } = await import('./tls.ts');
  const { packets, greeting } = greeted;
  let context: SecureContext;
  try {
    context = contextOf(settings);
  } catch (error) {
    const fix = 'Check ssl-cert, ssl-key, ssl-crl and ssl-cipher in the option file';
    return decline(greeted, 'plain', `the TLS settings cannot be used: ${tlsErrorText(error)}. ${fix}`);
  }
  packets.write(preamble(greeting, account, 'tls'));
  packets.release();
  const socket = await startTls(packets.socket, host, context).catch((error) => {
    throw new BrokenHandshake(tlsErrorText(error));
  });
  const secured = { greeting, packets: new Packets(socket, packets.sequence) };
  const objection = objectionTo(socket, host, settings);
  try {
    if (!objection) return await finish(secured, account, 'tls');
    await finish(secured, { ...NOBODY, database: account.database }, 'tls');
  } catch (error) {
    // In TLS 1.3 the server turns down our certificate only after the handshake has ended for us.
    const isCutOff = settings.cert && errnoOf(error) === null && socket.destroyed;
    if (isCutOff || codeOf(error)?.startsWith('ERR_SSL') || errnoOf(error) === BAD_HANDSHAKE) {
      throw new BrokenHandshake(tlsErrorText(error));
    }
    if (!objection) throw error;
  }
  throw new ConnectionError('tls', objection);
}

/**
 * The one way in. `greet` opens a socket to the server, and is called again only to go on without TLS after a failed
 * handshake. `isGivenUp` tells our own hanging up from the server's.
 */
export async function logIn(
  greet: () => Promise<Greeted>,
  isGivenUp: () => boolean,
  endpoint: Endpoint,
  account: Account,
): Promise<Login> {
  const settings = account.tls ?? DEFAULT_TLS;
  const bare: Channel = endpoint.socketPath ? 'socket' : 'plain';
  const needsTls = settings.mode !== 'DISABLED' && settings.mode !== 'PREFERRED';
  const greeted = await greet();
  if (settings.mode === 'DISABLED' || !offersTls(greeted.greeting)) {
    if (!needsTls || bare === 'socket') return finish(greeted, account, bare);
    return decline(greeted, bare, `ssl-mode is ${settings.mode}, but the server does not offer TLS`);
  }

  const withoutTls = (plain: Greeted, trouble: string): Promise<Login> =>
    finish(plain, account, bare).catch((error) => {
      const errno = errnoOf(error);
      if (errno === TLS_REQUIRED) throw new ConnectionError('tls', trouble, errno);
      if (errno !== ACCESS_DENIED) throw error;
      throw new ConnectionError('access_denied', `${messageOf(error)}, without TLS: ${trouble}`, errno);
    });

  const broken = new BrokenHandshakes(endpoint, settings, greeted.greeting);
  const { pause } = broken;
  if (pause) {
    const wait = `Lest the server block this host, the next try is at ${pause.until.toISOString().slice(0, 16)}Z`;
    const trouble = `the TLS handshake failed: ${pause.cause}. ${TLS_FIX}. ${wait}, or once they change or it restarts`;
    return needsTls ? decline(greeted, bare, trouble) : withoutTls(greeted, trouble);
  }
  try {
    const login = await logInWithTls(greeted, endpoint.host, account, settings);
    broken.forget();
    return login;
  } catch (error) {
    if (!(error instanceof BrokenHandshake) || isGivenUp()) throw error;
    broken.add(error.message);
    const trouble = `the TLS handshake failed: ${error.message}. ${TLS_FIX}. ${BLOCKING_ADVICE}`;
    if (needsTls) throw new ConnectionError('tls', trouble);
    return withoutTls(await greet(), trouble);
  }
}
