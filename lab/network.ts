import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import type { Lab } from './lab.ts';
import { findProgram } from './processes.ts';

export interface Host {
  readonly name: string;
  readonly address: string;
  /** Put before a command to run it on this host. */
  readonly wrapper: readonly string[];
  ip(...args: string[]): string;
  /** Programs that start on this host from now on see this text in place of the file in /etc. */
  replaceEtcFile(name: string, text: string, mode?: number): void;
}

/** Reserved for documentation, and seen only inside our namespaces. */
export const SUBNET = '192.0.2';

const ip = (...args: string[]): string => execFileSync(findProgram('ip'), args, { encoding: 'utf8', stdio: 'pipe' });

export function canCreateNamespaces(): boolean {
  try {
    ip('netns', 'add', `mha-lab-probe-${process.pid}`);
    ip('netns', 'delete', `mha-lab-probe-${process.pid}`);
    return true;
  } catch {
    return false;
  }
}

/** Hosts in network namespaces of their own, each with an eth0 on one bridge that leads nowhere else. */
export class Network {
  private readonly switchName: string;
  private readonly hosts: Host[] = [];

  constructor(private readonly lab: Lab) {
    this.switchName = this.addNamespace('switch');
    ip('-n', this.switchName, 'link', 'add', 'bridge0', 'type', 'bridge');
    ip('-n', this.switchName, 'link', 'set', 'bridge0', 'up');
  }

  addHost(name: string): Host {
    const namespace = this.addNamespace(name);
    const address = `${SUBNET}.${this.hosts.length + 1}`;
    const port = `port${this.hosts.length}`;
    const host = {
      name,
      address,
      wrapper: [findProgram('ip'), 'netns', 'exec', namespace],
      ip: (...args: string[]) => ip('-n', namespace, ...args),
      replaceEtcFile(file: string, text: string, mode = 0o644): void {
        // `ip netns exec` lays the files of this folder over /etc.
        mkdirSync(`/etc/netns/${namespace}`, { recursive: true });
        writeFileSync(`/etc/netns/${namespace}/${file}`, text, { mode });
      },
    };
    ip('-n', this.switchName, 'link', 'add', port, 'type', 'veth', 'peer', 'name', 'eth0', 'netns', namespace);
    ip('-n', this.switchName, 'link', 'set', port, 'master', 'bridge0', 'up');
    host.ip('address', 'add', `${address}/24`, 'dev', 'eth0');
    for (const device of ['lo', 'eth0']) host.ip('link', 'set', device, 'up');
    this.hosts.push(host);

    // Names resolve inside the lab and nowhere else.
    const table = ['127.0.0.1 localhost', ...this.hosts.map((each) => `${each.address} ${each.name}`)].join('\n');
    for (const other of this.hosts) {
      other.replaceEtcFile('hosts', `${table}\n`);
      other.replaceEtcFile('resolv.conf', 'nameserver 127.0.0.1\noptions timeout:30\n');
    }
    return host;
  }

  private addNamespace(name: string): string {
    const namespace = `${basename(this.lab.root)}-${name}`;
    ip('netns', 'add', namespace);
    this.lab.onStop(() => {
      ip('netns', 'delete', namespace);
      rmSync(`/etc/netns/${namespace}`, { recursive: true, force: true });
    });
    return namespace;
  }
}
