import type { ChildProcess } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { quote } from 'shlex';
import { type Flavour, isBorrowed, programOf } from './installation.ts';
import type { Lab } from './lab.ts';
import { hasEnded, stopProcess } from './processes.ts';
import { startSshd } from './sshd.ts';

export interface HostOptions {
  readonly address: string;
  readonly sshPort: number;
  readonly flavour?: Flavour;
  /** A command that sshd runs under, such as `ip netns exec NAME`. */
  readonly wrapper?: readonly string[];
  /** A folder to search even before `binDir`. */
  readonly firstInPath?: string;
}

/** Scripts and not links, so that a test which overwrites one harms no installation. */
export function installClients(folder: string, flavour: Flavour): string {
  for (const name of ['mysql', 'mysqlbinlog'] as const) {
    // A client of today may share no version of TLS with an old server.
    const flags = isBorrowed(flavour, name) ? '--no-defaults --ssl-mode=DISABLED' : '--no-defaults';
    const script = `#!/bin/sh\nexec ${quote(programOf(flavour, name))} ${flags} "$@"\n`;
    writeFileSync(join(folder, name), script, { mode: 0o755 });
  }
  return folder;
}

/** What MHA reaches over SSH at one address. All hosts see the same files. */
export class LabHost {
  readonly address: string;
  /** Fit to be its remote_workdir. */
  readonly folder: string;
  /** Leads the PATH of its sessions, and holds `mysql` and `mysqlbinlog`. */
  readonly binDir: string;
  private sshd: ChildProcess | undefined;

  private constructor(
    private readonly lab: Lab,
    readonly options: HostOptions,
  ) {
    const name = `host-${options.address}-${options.sshPort}`;
    this.address = options.address;
    this.folder = lab.folder(name);
    this.binDir = installClients(lab.folder(name, 'bin'), options.flavour ?? 'mariadb');
  }

  static async create(lab: Lab, options: HostOptions): Promise<LabHost> {
    const host = new LabHost(lab, options);
    await host.startSshd();
    return host;
  }

  async startSshd({ refusesKey = false } = {}): Promise<void> {
    if (this.sshd && !hasEnded(this.sshd)) return;
    const { address, sshPort, wrapper, firstInPath } = this.options;
    const path = firstInPath ? [firstInPath, this.binDir] : [this.binDir];
    this.sshd = await startSshd(this.lab, { address, port: sshPort, wrapper, path, refusesKey });
  }

  /** As after a change of keys that missed this host. */
  async refuseKey(): Promise<void> {
    await this.stopSshd();
    await this.startSshd({ refusesKey: true });
  }

  /** New connections are refused from now on. */
  async stopSshd(): Promise<void> {
    if (this.sshd) await stopProcess(this.sshd);
  }
}
