import { createHmac, randomBytes } from 'node:crypto';
import type { Server } from 'node:https';
import type { TLSSocket } from 'node:tls';
import { compare } from 'bcryptjs';
import type { FastifyInstance } from 'fastify';
import pLimit from 'p-limit';
import { messageOf } from '../support/errors.ts';
import type { Log } from '../support/log.ts';
import { readWebConfig, type WebConfig } from './web-config.ts';

const RELOAD_MS = 5000;
/** bcrypt is slow by design, so guesses queue up, and past this many are turned away. */
const LONGEST_QUEUE = 16;

class BasicAuth {
  private readonly key = randomBytes(32);
  private readonly accepted = new Set<string>();
  private readonly checking = new Map<string, Promise<boolean>>();
  private readonly oneAtATime = pLimit(1);

  async check(header: string | undefined, users: WebConfig['users']): Promise<'ok' | 'wrong' | 'busy'> {
    const credentials = Buffer.from(/^Basic (\S+)$/i.exec(header ?? '')?.[1] ?? '', 'base64').toString();
    const colon = credentials.indexOf(':');
    if (colon < 0) return 'wrong';
    const own = users.get(credentials.slice(0, colon));
    // An unknown user costs as much as a known one, so that timing does not tell them apart.
    const hash = own ?? [...users.values()][0] ?? '';
    const id = createHmac('sha256', this.key).update(`${hash}\0${credentials}`).digest('base64');
    if (this.accepted.has(id)) return 'ok';
    if (!this.checking.has(id) && this.checking.size >= LONGEST_QUEUE) return 'busy';
    const check = this.checking.get(id) ?? this.oneAtATime(() => compare(credentials.slice(colon + 1), hash));
    this.checking.set(id, check);
    const matches = await check.finally(() => this.checking.delete(id));
    if (!matches || own === undefined) return 'wrong';
    this.accepted.add(id);
    return 'ok';
  }
}

function hasAllowedName(socket: TLSSocket, allowed: readonly string[]): boolean {
  // Node writes a name with a comma in it as an escaped JSON string, so this split is safe.
  const names = socket.getPeerCertificate().subjectaltname?.split(', ') ?? [];
  return names.some((name) => allowed.includes(name.slice(name.indexOf(':') + 1)));
}

/** Applies the web config to every route, and follows changes to users and certificates. */
export function addAccessControl(app: FastifyInstance, file: string, initial: WebConfig, log: Log): void {
  let config = initial;
  const auth = new BasicAuth();
  const reload = (): void => {
    try {
      const next = readWebConfig(file);
      if (!next.tls !== !initial.tls || next.tls?.requestCert !== initial.tls?.requestCert) {
        throw new Error(`${file}: turning TLS or client certificates on or off takes a restart.`);
      }
      // An editor that truncates before it writes must not open the door for a moment.
      if (next.users.size === 0 && initial.users.size > 0)
        throw new Error(`${file}: removing the last user takes a restart.`);
      if (next.tls && JSON.stringify(next.tls) !== JSON.stringify(config.tls))
        (app.server as Server).setSecureContext(next.tls);
      config = next;
    } catch (error) {
      log(`${messageOf(error)} The earlier settings stay in force.`);
    }
  };
  const timer = setInterval(reload, RELOAD_MS).unref();
  app.addHook('onClose', async () => clearInterval(timer));

  app.addHook('onRequest', async (request, reply) => {
    const { users, headers, allowedClientNames } = config;
    reply.headers(headers);
    if (allowedClientNames && !hasAllowedName(request.socket as TLSSocket, allowedClientNames))
      return reply.code(403).send('Forbidden\n');
    const verdict = users.size === 0 ? 'ok' : await auth.check(request.headers.authorization, users);
    if (verdict === 'busy') return reply.code(429).send('Too many logins at once\n');
    if (verdict === 'wrong')
      return reply.code(401).header('www-authenticate', 'Basic realm="mha-exporter"').send('Unauthorized\n');
    return undefined;
  });
}
