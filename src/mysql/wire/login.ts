import type { SecureContext, TLSSocket } from 'node:tls';
import { codeOf, messageOf } from '../../support/errors.ts';
import type { Account, Endpoint, TlsSettings } from '../options/account.ts';
import { BrokenHandshakes } from './broken-handshakes.ts';
import { type Greeted, type Login, NOBODY, startDriver } from './driver.ts';
import { BLOCKING_ADVICE, ConnectionError, errnoOf } from './failure.ts';

/** A first try without TLS would leave a denied login on each server or account that requires it. */
const DEFAULT_TLS: TlsSettings = { mode: 'PREFERRED' };
const [BAD_HANDSHAKE, ACCESS_DENIED, TLS_REQUIRED] = [1043, 1045, 3159];
const TLS_FIX = "Check tls-version (old servers need TLSv1.1), ssl-cipher and ssl-cert against the server's";

class BrokenHandshake extends Error {}

async function decline(greeted: Greeted, cause: string): Promise<never> {
  await startDriver(greeted, NOBODY).catch(() => {});
  throw new ConnectionError('tls', cause);
}

async function logInWithTls(greeted: Greeted, host: string, account: Account, settings: TlsSettings): Promise<Login> {
  const { contextOf, objectionTo, startTls, tlsErrorText } = await import('./tls.ts');
  let context: SecureContext;
  try {
    context = contextOf(settings);
  } catch (error) {
    const fix = 'Check ssl-cert, ssl-key, ssl-crl and ssl-cipher in the option file';
    return decline(greeted, `the TLS settings cannot be used: ${tlsErrorText(error)}. ${fix}`);
  }
  let isShakingHands = false;
  let socket: TLSSocket | undefined;
  let objection: string | undefined;
  try {
    const login = await startDriver(greeted, account, async () => {
      isShakingHands = true;
      socket = await startTls(greeted.socket, host, context);
      isShakingHands = false;
      objection = objectionTo(socket, host, settings);
      return { socket, isTrusted: !objection };
    });
    if (!objection) return login;
  } catch (error) {
    // In TLS 1.3 the server turns down our certificate only after the handshake has ended for us.
    const isCutOff = settings.cert && errnoOf(error) === null && socket?.destroyed;
    if (isShakingHands || isCutOff || codeOf(error)?.startsWith('ERR_SSL') || errnoOf(error) === BAD_HANDSHAKE) {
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
  const needsTls = settings.mode !== 'DISABLED' && settings.mode !== 'PREFERRED';
  const greeted = await greet();
  if (settings.mode === 'DISABLED' || !greeted.greeting.offersTls) {
    if (!needsTls || endpoint.socketPath) return startDriver(greeted, account);
    return decline(greeted, `ssl-mode is ${settings.mode}, but the server does not offer TLS`);
  }

  const withoutTls = (plain: Greeted, trouble: string): Promise<Login> =>
    startDriver(plain, account).catch((error) => {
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
    return needsTls ? decline(greeted, trouble) : withoutTls(greeted, trouble);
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
