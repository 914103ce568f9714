import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { ConnectionOptions, Connection as Driver } from 'mysql2';
import { LIMITS } from '../support/limits.ts';
import type { Account, Endpoint } from './account.ts';
import { ConnectionError } from './failure.ts';
import type { Greeting } from './greeting.ts';

/** The parts of mysql2's connection that its typings leave out. */
export interface DriverInternals {
  stream: Socket;
  startTLS(onSecure: (error?: Error) => void): void;
}

// A handshake that we break off counts towards max_connect_errors, and a blocked host locks MHA out
// too. So where we must not send the password, we finish the handshake as an account that does not
// exist: a refused login does not count.
const NOBODY = { user: 'mha-exporter-tls-refused', password: '', database: undefined };

async function loadVerifier(account: Account, host: string): Promise<(socket: TLSSocket) => string | undefined> {
  const { checkServerIdentity } = await import('node:tls');
  const mode = account.tls?.mode;
  return (socket) => {
    if (mode !== 'VERIFY_CA' && mode !== 'VERIFY_IDENTITY') return undefined;
    if (!socket.authorized) return String(socket.authorizationError);
    return mode === 'VERIFY_IDENTITY' ? checkServerIdentity(host, socket.getPeerCertificate())?.message : undefined;
  };
}

export interface Login {
  readonly driver: Driver & DriverInternals;
  readonly done: Promise<void>;
}

/** Hands a socket whose greeting was peeked at to the driver, and logs in. */
export async function startLogin(
  socket: Socket,
  greeting: Greeting,
  endpoint: Endpoint,
  account: Account,
): Promise<Login> {
  const { default: mysql } = await import('mysql2');
  const verify = await loadVerifier(account, endpoint.host);
  if (socket.destroyed) throw new ConnectionError('unreachable', 'the server closed the connection');
  const { mode = 'DISABLED', ...tls } = account.tls ?? {};
  const usesTls = mode !== 'DISABLED' && greeting.offersTls;
  const lacksTls = !usesTls && mode !== 'DISABLED' && mode !== 'PREFERRED' && !endpoint.socketPath;
  let refusal = lacksTls ? `ssl-mode is ${mode}, but the server does not offer TLS` : undefined;

  const options: ConnectionOptions = {
    stream: socket,
    host: endpoint.host,
    socketPath: endpoint.socketPath,
    user: account.user,
    password: account.password,
    database: account.database,
    ...(refusal && NOBODY),
    // Verified below. A new object each time also keeps the driver from resuming a session unchecked.
    ssl: usesTls ? { ...tls, rejectUnauthorized: false } : undefined,
    serverPublicKey: account.serverPublicKey,
    allowPublicKeyRetrieval: !account.serverPublicKey,
    enableCleartextPlugin: account.enableCleartextPlugin,
    // Known to every version from 5.5 on; the driver's default is not.
    charset: 'UTF8MB4_GENERAL_CI',
    flags: ['-LOCAL_FILES'],
    connectAttributes: { program_name: 'mha-exporter' },
    connectTimeout: 0,
    maxAllowedPacket: LIMITS.resultBytes,
    rowsAsArray: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
    dateStrings: true,
    jsonStrings: true,
    trace: false,
  };
  const driver = mysql.createConnection(options) as Driver & DriverInternals;
  const startTls = driver.startTLS.bind(driver);
  driver.startTLS = (onSecure) =>
    startTls((error) => {
      const doubt = error ? undefined : verify(driver.stream as TLSSocket);
      if (doubt) {
        refusal = `the certificate of the server is not trusted: ${doubt}`;
        Object.assign(driver.config, NOBODY);
      }
      onSecure(error);
    });
  const done = new Promise<void>((resolve, reject) => {
    driver.on('error', (error) => reject(refusal ? new ConnectionError('tls', refusal) : error));
    driver.once('connect', () =>
      refusal ? driver.end(() => reject(new ConnectionError('tls', refusal ?? ''))) : resolve(),
    );
  });
  socket.resume();
  return { driver, done };
}
