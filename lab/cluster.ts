import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import type { Lab } from './lab.ts';
import { LabServer, MHA_ACCOUNT, REPL_ACCOUNT, type ServerOptions } from './mariadb.ts';
import { findProgram, freePort, hasEnded, stopProcess, waitFor } from './processes.ts';
import { sshKeys, startSshd } from './sshd.ts';

export type Settings = Readonly<Record<string, string | number>>;

export interface ClusterOptions {
  readonly name: string;
  readonly size?: number;
  /** Added to [server default]. */
  readonly defaults?: Settings;
  /** By position, from 0: settings for the server's section, and flags for mariadbd. */
  readonly settings?: Readonly<Record<number, Settings>>;
  readonly flags?: Readonly<Record<number, readonly string[]>>;
}

let nextSubnet = 1;

/** MariaDB servers in replication, the first as master, with an MHA config and a real manager. */
export class LabCluster {
  readonly configFile: string;
  readonly workdir: string;
  manager: ChildProcess | undefined;

  constructor(
    readonly lab: Lab,
    readonly options: ClusterOptions,
    readonly servers: readonly LabServer[],
    readonly sshPort: number,
  ) {
    this.configFile = join(lab.configDir, `${options.name}.cnf`);
    this.workdir = lab.folder('work', options.name);
  }

  /** On loopback, with an sshd of its own. The manager is not started yet. */
  static async create(lab: Lab, options: ClusterOptions): Promise<LabCluster> {
    const subnet = nextSubnet++;
    const hosts = Array.from({ length: options.size ?? 3 }, (_, index) => `127.0.${subnet}.${index + 1}`);
    const [port, sshPort] = [await freePort(), await freePort()];
    await startSshd(lab, { hosts, port: sshPort });
    return LabCluster.on(
      lab,
      options,
      hosts.map((host) => ({ host, port })),
      sshPort,
    );
  }

  static async on(
    lab: Lab,
    options: ClusterOptions,
    places: readonly Omit<ServerOptions, 'serverId'>[],
    sshPort: number,
  ): Promise<LabCluster> {
    const servers = await Promise.all(
      places.map((place, index) =>
        LabServer.create(lab, { ...place, serverId: index + 1, flags: options.flags?.[index] }),
      ),
    );
    const cluster = new LabCluster(lab, options, servers, sshPort);
    await Promise.all(
      cluster.replicas.map((replica) =>
        replica.sql('SET GLOBAL read_only = 1').then(() => replica.follow(cluster.master)),
      ),
    );
    await cluster.master.sql('CREATE DATABASE app; CREATE TABLE app.t (id INT PRIMARY KEY AUTO_INCREMENT, v INT)');
    await Promise.all(cluster.replicas.map((replica) => replica.catchUpWith(cluster.master)));
    await cluster.writeConfig();
    return cluster;
  }

  /** The first master, whatever has happened since. */
  get master(): LabServer {
    return this.servers[0] as LabServer;
  }

  get replicas(): readonly LabServer[] {
    return this.servers.slice(1);
  }

  get logFile(): string {
    return join(this.workdir, 'manager.log');
  }

  get log(): string {
    return existsSync(this.logFile) ? readFileSync(this.logFile, 'utf8') : '';
  }

  async writeConfig(changes: Pick<ClusterOptions, 'defaults' | 'settings'> = {}): Promise<void> {
    const section = (name: string, settings: Settings): string =>
      `[${name}]\n${Object.entries(settings)
        .map(([key, value]) => `${key}=${value}\n`)
        .join('')}`;
    const defaults = section('server default', {
      ...MHA_ACCOUNT,
      repl_user: REPL_ACCOUNT.user,
      repl_password: REPL_ACCOUNT.password,
      ssh_user: userInfo().username,
      ssh_port: this.sshPort,
      ssh_options: (await sshKeys(this.lab)).options,
      ping_interval: 1,
      manager_workdir: this.workdir,
      manager_log: this.logFile,
      ...this.options.defaults,
      ...changes.defaults,
    });
    const servers = this.servers.map((server, index) =>
      section(`server${index + 1}`, {
        hostname: server.host,
        port: server.port,
        master_binlog_dir: server.dataDir,
        remote_workdir: server.folder,
        ...this.options.settings?.[index],
        ...changes.settings?.[index],
      }),
    );
    writeFileSync(this.configFile, [defaults, ...servers].join('\n'), { mode: 0o644 });
  }

  /** The environment in which MHA's programs work. */
  async environment(): Promise<NodeJS.ProcessEnv> {
    return { ...process.env, PERL5OPT: (await sshKeys(this.lab)).perlOptions };
  }

  /** Resolves once the manager is in PING_OK. */
  async startManager(
    flags: readonly string[] = [],
    { workdir = this.workdir, wrapper = [] }: { workdir?: string; wrapper?: readonly string[] } = {},
  ): Promise<void> {
    const argv = [findProgram('masterha_manager'), `--conf=${this.configFile}`, `--global_conf=${this.lab.globalConf}`];
    // The check of SSH between every pair of servers takes most of the start, and decides nothing here.
    const manager = this.lab.start([...wrapper, ...argv, '--skip_ssh_check', ...flags], {
      env: await this.environment(),
    });
    this.manager = manager;
    const statusFile = join(workdir, `${this.options.name}.master_status.health`);
    await waitFor(
      'the manager to reach PING_OK',
      () => hasEnded(manager) || readFileSync(statusFile, 'utf8').includes('PING_OK'),
    );
    if (hasEnded(manager)) throw new Error(`the manager of ${this.options.name} stopped:\n${this.log.slice(-3000)}`);
  }

  async stopManager(): Promise<void> {
    if (this.manager) await stopProcess(this.manager, 'SIGTERM');
  }

  /** Kills the master, waits for the manager to act and exit, and returns the server that it promoted. */
  async crashMaster(): Promise<LabServer | undefined> {
    const ended = this.manager && !hasEnded(this.manager) ? once(this.manager, 'exit') : undefined;
    await this.master.kill();
    await ended;
    const [, host, port] = /Master failover to \S+\((\S+):(\d+)\) (?:completed|done)/.exec(this.log) ?? [];
    return this.servers.find(({ id }) => id === `${host}:${port}`);
  }
}
