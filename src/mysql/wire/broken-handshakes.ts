import { createHash } from 'node:crypto';
import { lstatSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Endpoint, TlsSettings } from '../options/account.ts';
import type { Greeting } from './greeting.ts';

interface Entry {
  readonly format: typeof FORMAT;
  readonly count: number;
  readonly at: number;
  readonly connectionId: number;
  readonly cause: string;
}

const FORMAT = 1;
const FREE_TRIES = 2;
const FIRST_PAUSE_MS = 3_600_000;
const PAUSE_GROWTH = 24;

/** For a process that can write nowhere. */
const unsaved = new Map<string, Entry>();

function folders(): string[] {
  const shared = join(tmpdir(), `mha-exporter-${process.getuid?.()}`);
  try {
    return [join(process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'mha-exporter'), shared];
  } catch {
    return [shared];
  }
}

/** The first folder of our own in which the action succeeds. */
function inOwnFolder<T>(action: (folder: string) => T, { creates = false } = {}): T | undefined {
  for (const folder of folders()) {
    try {
      if (creates) mkdirSync(folder, { recursive: true, mode: 0o700 });
      const stats = lstatSync(folder, { throwIfNoEntry: false });
      if (stats?.isDirectory() && stats.uid === process.getuid?.()) return action(folder);
    } catch {
      // The next one may do.
    }
  }
  return undefined;
}

/**
 * The TLS handshakes that failed in a row, with one server and one set of settings. The server counts each towards
 * max_connect_errors until a login succeeds, so they are rationed, and on disk, for a `collect` that starts afresh.
 */
export class BrokenHandshakes {
  private readonly name: string;
  private entry: Entry | undefined;

  constructor(
    { address, port, socketPath }: Endpoint,
    settings: TlsSettings,
    private readonly greeting: Greeting,
  ) {
    const digest = createHash('sha256').update(JSON.stringify([socketPath ?? address, port, settings]));
    this.name = `tls-${digest.digest('hex').slice(0, 16)}.json`;
    this.entry =
      unsaved.get(this.name) ?? inOwnFolder((folder) => JSON.parse(readFileSync(join(folder, this.name), 'utf8')));
    // Connection ids start anew with the server, and so does its count.
    if (this.entry?.format !== FORMAT || greeting.connectionId < this.entry.connectionId) this.forget();
  }

  /** Set while no handshake may be tried. */
  get pause(): { readonly cause: string; readonly until: Date } | undefined {
    if (!this.entry || this.entry.count < FREE_TRIES) return undefined;
    const until = new Date(this.entry.at + FIRST_PAUSE_MS * PAUSE_GROWTH ** (this.entry.count - FREE_TRIES));
    return Date.now() < until.getTime() ? { cause: this.entry.cause, until } : undefined;
  }

  add(cause: string): void {
    const count = (this.entry?.count ?? 0) + 1;
    const entry = { format: FORMAT, count, at: Date.now(), connectionId: this.greeting.connectionId, cause } as const;
    const save = (folder: string): boolean => {
      writeFileSync(join(folder, this.name), JSON.stringify(entry), { mode: 0o600 });
      return true;
    };
    if (inOwnFolder(save, { creates: true })) unsaved.delete(this.name);
    else unsaved.set(this.name, entry);
  }

  forget(): void {
    if (this.entry) inOwnFolder((folder) => rmSync(join(folder, this.name)));
    unsaved.delete(this.name);
    this.entry = undefined;
  }
}
