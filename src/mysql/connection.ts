import { connect, type Socket } from 'node:net';
import type { FieldPacket } from 'mysql2';
import { Deadline } from '../support/deadline.ts';
import { LIMITS } from '../support/limits.ts';
import type { Account, Endpoint } from './account.ts';
import { ConnectionError, isFatal } from './failure.ts';
import { peekGreeting } from './greeting.ts';
import { type Login, startLogin } from './login.ts';
import { parseVersion, type ServerVersion } from './version.ts';

export type Cell = string | number | Buffer | null;
/** By lower-case column name. Values are text, so that 64-bit numbers stay exact. */
export type Row = Readonly<Record<string, string | null>>;

export interface Table {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
}

export type SqlValue = string | number | readonly (string | number)[];
export type Phase = 'connecting' | 'greeting' | 'login' | 'ready' | 'closed';

const KEEPALIVE_MS = 10_000;
const GOODBYE_MS = 200;

export function toRows({ columns, rows }: Table, rename: (column: string) => string = lowerCase): Row[] {
  const names = columns.map(rename);
  return rows.map((cells) => {
    const row: Record<string, string | null> = Object.create(null);
    names.forEach((name, index) => {
      row[name] = cells[index]?.toString() ?? null;
    });
    return row;
  });
}

const lowerCase = (column: string): string => column.toLowerCase();

/** One connection to a server, which can be given up in any phase without harming the server. */
export class Connection {
  phase: Phase = 'connecting';
  version: ServerVersion = parseVersion('');
  readonly ready: Promise<void>;
  /** How long connecting and logging in took, without our own loading of the driver. */
  connectSeconds = 0;
  private readonly socket: Socket;
  private driver: Login['driver'] | undefined;
  private resultBytes = 0;
  private abortedWith: Error | undefined;
  private readonly waiting = new Set<(error: Error) => void>();

  constructor(endpoint: Endpoint, account: Account) {
    const { address: host, port, socketPath } = endpoint;
    this.socket = socketPath
      ? connect(socketPath)
      : connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEPALIVE_MS });
    this.socket.once('connect', () => this.enter('greeting')).once('close', () => this.enter('closed'));
    this.ready = new Promise((resolve, reject) => {
      this.waiting.add(reject);
      this.open(endpoint, account).then(resolve, (error) => this.abort(error));
    });
    this.ready.catch(() => {});
  }

  get threadId(): number {
    return this.driver?.threadId ?? 0;
  }

  get localAddress(): string {
    return this.socket.localAddress ?? '';
  }

  /** `?` in the statement stands for a value and `??` for an identifier. */
  query(sql: string, values?: readonly SqlValue[]): Promise<Table> {
    return new Promise((resolve, reject) => {
      if (this.phase !== 'ready' || !this.driver) {
        reject(this.abortedWith ?? new ConnectionError('unreachable', 'the server closed the connection'));
        return;
      }
      this.waiting.add(reject);
      this.driver.query(sql, values as SqlValue[], (error: Error | null, rows: unknown, fields?: FieldPacket[]) => {
        this.waiting.delete(reject);
        this.resultBytes = 0;
        if (error) reject(error);
        else
          resolve(
            fields ? { columns: fields.map(({ name }) => name), rows: rows as Cell[][] } : { columns: [], rows: [] },
          );
        if (isFatal(error)) this.abort(error ?? undefined);
      });
    });
  }

  /** Says goodbye if the server lets us within a moment; otherwise aborts. */
  async close(): Promise<void> {
    if (this.phase === 'login' || this.phase === 'ready') {
      const closed = new Promise<void>((resolve) => this.socket.once('close', () => resolve()));
      const quit = (): void => {
        this.enter('closed');
        this.driver?.end();
      };
      if (this.phase === 'ready') quit();
      else this.ready.then(quit, () => {});
      await Deadline.in(GOODBYE_MS).race(closed, () => {});
    }
    this.abort();
  }

  abort(error: Error = new ConnectionError('timed_out', 'the connection was given up')): void {
    // A frozen server accepts the queued connection when it thaws. If that was closed, it counts a
    // broken handshake against this host; if it was reset, it has no address to count it against.
    const isQueued = this.phase === 'greeting' && !this.socket.destroyed && this.socket.remotePort !== undefined;
    this.phase = 'closed';
    this.abortedWith ??= error;
    for (const reject of this.waiting) reject(error);
    this.waiting.clear();
    if (isQueued) this.socket.resetAndDestroy();
    else (this.driver?.stream ?? this.socket).destroy();
  }

  private enter(phase: Phase): void {
    if (this.phase !== 'closed') this.phase = phase;
  }

  private async open(endpoint: Endpoint, account: Account): Promise<void> {
    const startedAt = performance.now();
    const greeting = await peekGreeting(this.socket);
    const greetedAfterMs = performance.now() - startedAt;
    this.enter('login');
    this.version = parseVersion(greeting.version);
    const { driver, done } = await startLogin(this.socket, greeting, endpoint, account);
    this.driver = driver;
    const loginStartedAt = performance.now();
    await done;
    this.connectSeconds = (greetedAfterMs + performance.now() - loginStartedAt) / 1000;
    driver.on('error', (error) => this.abort(error));
    driver.stream.on('data', (chunk: Buffer) => {
      this.resultBytes += chunk.length;
      if (this.resultBytes <= LIMITS.resultBytes) return;
      this.abort(new ConnectionError('protocol', `a result is over the limit of ${LIMITS.resultBytes} bytes`));
    });
    this.enter('ready');
  }
}
