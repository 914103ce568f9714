import { type ChildProcess, spawn } from 'node:child_process';
import { Waiting } from './waiting.ts';

export type Resolution = { readonly address: string } | { readonly error: string };

interface Lookup {
  readonly promise: Promise<Resolution | undefined>;
  settle(result: Resolution | undefined): void;
  /** Since the helper has had it. */
  waiting: Waiting | undefined;
}

// getaddrinfo cannot be cancelled, and Node runs two calls at a time and waits for them at exit.
// In a helper process with threads to spare, one silent name server delays neither other names nor us.
const HELPER = `
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
process.on('message', (host) => require('node:dns').lookup(host, { verbatim: true }, (error, address) =>
  process.send([host, error ? { error: error.code } : { address }])));
process.send([]);`;

/** Looks names up as MHA does: the first address that the system gives. Nothing is cached. */
export class Resolver {
  private helper: ChildProcess | undefined;
  private isHelperUp = false;
  private readonly pending = new Map<string, Lookup>();

  /** Undefined if our helper could not be started, or was killed. */
  resolve(host: string): Promise<Resolution | undefined> {
    if (!/^[^\s\0]{1,255}$/.test(host)) return Promise.resolve({ error: 'not a host name' });
    let lookup = this.pending.get(host);
    if (!lookup) {
      let settle: Lookup['settle'] = () => {};
      const promise = new Promise<Resolution | undefined>((resolve) => {
        settle = resolve;
      });
      lookup = { promise, settle, waiting: this.isHelperUp ? new Waiting() : undefined };
      this.pending.set(host, lookup);
      this.helper ??= this.startHelper();
      this.helper.send?.(host, () => {});
    }
    return lookup.promise;
  }

  get hasHelper(): boolean {
    return this.helper !== undefined;
  }

  /** How long the name server has owed us this answer. The start of the helper is our own delay. */
  waitedMs(host: string): number {
    return this.pending.get(host)?.waiting?.ms ?? 0;
  }

  close(): void {
    this.helper?.kill('SIGKILL');
  }

  private startHelper(): ChildProcess {
    const helper = spawn(process.execPath, ['-e', HELPER], {
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      env: { ...process.env, UV_THREADPOOL_SIZE: '512', NODE_OPTIONS: '', NODE_EXTRA_CA_CERTS: undefined },
    });
    const lost = (): void => {
      if (this.helper !== helper) return;
      this.helper = undefined;
      this.isHelperUp = false;
      for (const host of [...this.pending.keys()]) this.answer(host, undefined);
    };
    helper.once('message', () => {
      this.isHelperUp = true;
      for (const lookup of this.pending.values()) lookup.waiting = new Waiting();
      helper.on('message', ([host, result]: [string, Resolution]) => this.answer(host, result));
    });
    helper.on('error', lost).on('exit', lost).unref();
    helper.channel?.unref();
    return helper;
  }

  private answer(host: string, result: Resolution | undefined): void {
    this.pending.get(host)?.settle(result);
    this.pending.get(host)?.waiting?.end();
    this.pending.delete(host);
  }
}
