// Reaches into mysql2. The build inlines the locked version, and test/security/driver-login.test.ts pins each use.
import type { Socket } from 'node:net';
import type { AuthPlugin, Connection as Driver } from 'mysql2';
import { codeOf } from '../../support/errors.ts';
import { LIMITS } from '../../support/limits.ts';
import type { Account } from '../options/account.ts';
import { ConnectionError, closedByServer, errnoOf } from './failure.ts';
import type { Greeting } from './greeting.ts';
import { asksForMore, objectionToReply, ourPlugins } from './password-plugins.ts';

interface Library {
  readonly mysql: typeof import('mysql2');
  readonly plugins: Record<string, AuthPlugin>;
}

/** A socket on which the server has greeted us. */
export interface Greeted {
  readonly library: Library;
  readonly socket: Socket;
  readonly socketPath: string | undefined;
  readonly greeting: Greeting;
}

export interface Login {
  readonly driver: Driver;
  readonly socket: Socket;
}

/** Runs the TLS handshake, and says whether the password may travel. */
type Secure = () => Promise<{ readonly socket: Socket; readonly isTrusted: boolean }>;

interface Internals {
  stream: Socket;
  sequenceId: number;
  _authPlugin: unknown;
  startTLS: ((onSecure: () => void) => void) | undefined;
  readonly packetParser: { execute(chunk: Buffer): void };
  handlePacket(packet: { buffer: Buffer; offset: number; end: number; sequenceId: number }): void;
  _handleNetworkError(error: Error): void;
}

// A handshake that we break off counts towards max_connect_errors, and a blocked host locks MHA out
// too. So where we must not send the password, we finish the handshake as an account that does not
// exist: a refused login does not count.
export const NOBODY: Account = { user: 'mha-exporter-tls-refused', password: '' };
const ATTRIBUTES = { program_name: 'mha-exporter' };

export const ignore = (): void => {};

let loaded: Promise<Library> | undefined;

export function loadDriver(): Promise<Library> {
  loaded ??= import('mysql2').then(({ default: mysql }) => ({ mysql, plugins: ourPlugins(mysql.authPlugins) }));
  return loaded;
}

function createDriver({ library, socket, socketPath }: Greeted, account: Account, usesTls: boolean): Driver {
  const driver = library.mysql.createConnection({
    stream: socket,
    socketPath,
    ssl: usesTls ? { rejectUnauthorized: false } : undefined,
    database: account.database,
    authPlugins: library.plugins,
    serverPublicKey: account.serverPublicKey,
    allowPublicKeyRetrieval: true,
    enableCleartextPlugin: account.enableCleartextPlugin,
    charset: 'UTF8MB4_GENERAL_CI',
    flags: ['-LOCAL_FILES', '-CLIENT_QUERY_ATTRIBUTES', ...(account.database ? [] : ['-CONNECT_WITH_DB'])],
    pipelining: true,
    connectTimeout: 0,
    maxAllowedPacket: LIMITS.resultBytes,
    rowsAsArray: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
    dateStrings: true,
    jsonStrings: true,
    trace: false,
  });
  // As an option, this would be added to the driver's own.
  driver.config.connectAttributes = ATTRIBUTES;
  return driver.on('error', ignore);
}

/** Not as options: the driver would drop an empty password, and then send the word "undefined". */
function logInAs({ config }: Driver, { user, password }: Account): void {
  config.user = user;
  config.password = password;
}

/** Apart from `startDriver`, so that these listeners keep nothing of the login alive. */
function moveTo(driver: Internals, socket: Socket): void {
  driver.stream = socket
    .on('data', (chunk: Buffer) => driver.packetParser.execute(chunk))
    .on('error', (error) => driver._handleNetworkError(error));
}

function inOurWords(error: Error): Error {
  if (codeOf(error) === 'PROTOCOL_CONNECTION_LOST') return closedByServer();
  if (errnoOf(error) === null && /Auth(Plugin)?MoreData/.test(error.message)) return asksForMore();
  return Object.assign(error, { fatal: true });
}

/**
 * Has mysql2 log in. Under TLS it learns the account only from our `startTLS`, so a release that no longer calls that
 * has no password to send.
 */
export function startDriver(greeted: Greeted, account: Account, secure?: Secure): Promise<Login> {
  return new Promise((resolve, reject) => {
    const { socket, greeting, library } = greeted;
    if (socket.destroyed) throw socket.errored ?? closedByServer();
    const driver = createDriver(greeted, account, secure !== undefined);
    const inner = driver as unknown as Internals;
    let awaitsOurTls = secure !== undefined;
    let round = 0;

    const fail = (error: Error): void => reject(inOurWords(error));
    logInAs(driver, secure ? NOBODY : account);
    // The driver's own cannot talk to yaSSL, and hangs up on a certificate that it does not trust.
    inner.startTLS = (onSecure) => {
      awaitsOurTls = false;
      socket.removeAllListeners('data');
      secure?.()
        .then((secured) => {
          moveTo(inner, secured.socket);
          if (secured.isTrusted) logInAs(driver, account);
          onSecure();
        })
        .catch(fail);
    };
    const { handlePacket } = inner;
    inner.handlePacket = (packet) => {
      const reply = packet.buffer.subarray(packet.offset, packet.end);
      const objection = round > 0 && objectionToReply(reply, round, library.plugins);
      round++;
      if (objection) return fail(objection);
      // A server may number its refusal as it likes, and the driver would print a warning.
      inner.sequenceId = packet.sequenceId;
      handlePacket.call(inner, packet);
    };
    driver.on('error', fail).once('connect', () => {
      driver.off('error', fail);
      Object.assign(inner, { handlePacket, startTLS: undefined, _authPlugin: undefined });
      resolve({ driver, socket: inner.stream });
    });
    socket.emit('data', greeting.packet);
    if (awaitsOurTls) fail(new ConnectionError('tls', 'this release of mysql2 does not leave TLS to us'));
  });
}
