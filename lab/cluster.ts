import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { installClients, LabHost } from './host.ts';
import type { Flavour } from './installation.ts';
import type { Lab } from './lab.ts';
import { findProgram, hasEnded, stopProcess, waitFor } from './processes.ts';
import { freePort, freeSubnet } from './reservations.ts';
import { LabServer, MHA_ACCOUNT, REPL_ACCOUNT, type ServerOptions } from './server.ts';
import { sshKeys } from './sshd.ts';

export type Settings = Readonly<Record<string, string | number>>;

export interface ClusterOptions {
  readonly name: string;
  readonly size?: number;
  /** MariaDB unless given. */
  readonly flavour?: Flavour;
  /** MySQL alone: GTID with auto-position, in place of file and position. */
  readonly gtid?: boolean;
  /** Added to [server default]. */
  readonly defaults?: Settings;
  /** By position, from 0: settings for the server's section, and flags for its program. */
  readonly settings?: Readonly<Record<number, Settings>>;
  readonly flags?: Readonly<Record<number, readonly string[]>>;
  /** More sections by name, such as `binlog1`. */
  readonly sections?: Readonly<Record<string, Settings>>;
}

const PLAIN_ACCOUNT = { user: 'mha_plain', password: 'lab-plain-secret' };

/** Servers in replication, the first as master, with an MHA config and a real manager. */
export class LabCluster {
  readonly configFile: string;
  readonly workdir: string;
  manager: ChildProcess | undefined;

  constructor(
    readonly lab: Lab,
    readonly options: ClusterOptions,
    readonly servers: readonly LabServer[],
    readonly sshPort: number,
    /** The host of each server, by position, and then those of `addHost`. */
    readonly hosts: LabHost[] = [],
  ) {
    this.configFile = join(lab.configDir, `${options.name}.cnf`);
    this.workdir = lab.folder('work', options.name);
  }

  /** On loopback, each server with an sshd of its own. The manager is not started yet. */
  static async create(lab: Lab, options: ClusterOptions): Promise<LabCluster> {
    const [subnet, port, sshPort] = [await freeSubnet(lab), await freePort(lab), await freePort(lab)];
    const places = Array.from({ length: options.size ?? 3 }, (_, index) => ({ host: `${subnet}.${index + 1}`, port }));
    const hosts = await Promise.all(
      places.map(({ host }) => LabHost.create(lab, { address: host, sshPort, flavour: options.flavour })),
    );
    return LabCluster.on(lab, options, places, sshPort, hosts);
  }

  static async on(
    lab: Lab,
    options: ClusterOptions,
    places: readonly Omit<ServerOptions, 'serverId'>[],
    sshPort: number,
    hosts: LabHost[] = [],
  ): Promise<LabCluster> {
    const { flavour, gtid } = options;
    const servers = await Promise.all(
      places.map((place, index) =>
        LabServer.create(lab, { flavour, gtid, ...place, serverId: index + 1, flags: options.flags?.[index] }),
      ),
    );
    const cluster = new LabCluster(lab, options, servers, sshPort, hosts);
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

  /** A loopback host with no server, for a [binlogN] section or for masterha_secondary_check. */
  async addHost(): Promise<LabHost> {
    const address = `${await freeSubnet(this.lab)}.1`;
    const host = await LabHost.create(this.lab, { address, sshPort: this.sshPort, flavour: this.options.flavour });
    this.hosts.push(host);
    return host;
  }

  /**
   * Settings for [server default] that ask these hosts whether the master is dead. They include a new account, since
   * MHA hands the password to a shell unquoted here, and with that of MHA_ACCOUNT it would never fail over.
   */
  async secondaryCheck(...hosts: readonly LabHost[]): Promise<Settings> {
    const { user, password } = PLAIN_ACCOUNT;
    const create = `SET sql_log_bin = 0; CREATE USER IF NOT EXISTS ${user} IDENTIFIED BY '${password}';
      GRANT ALL ON *.* TO ${user}`;
    await Promise.all(this.servers.map((server) => server.sql(create)));
    const flags = [...hosts.map(({ address }) => `-s ${address}`), `--port=${this.sshPort}`];
    return { user, password, secondary_check_script: `masterha_secondary_check ${flags.join(' ')}` };
  }

  /** Each call starts again from the cluster's options. */
  async writeConfig(changes: Pick<ClusterOptions, 'defaults' | 'settings' | 'sections'> = {}): Promise<void> {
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
    const more = Object.entries({ ...this.options.sections, ...changes.sections }).map((entry) => section(...entry));
    writeFileSync(this.configFile, [defaults, ...servers, ...more].join('\n'), { mode: 0o644 });
  }

  /** The environment in which MHA's programs work. */
  async environment(): Promise<NodeJS.ProcessEnv> {
    const { flavour = 'mariadb' } = this.options;
    // With GTID, the manager itself applies what a binlog server saved.
    const clients = await this.lab.once(`${flavour} clients`, async () =>
      installClients(this.lab.folder(`${flavour}-clients`), flavour),
    );
    return { ...process.env, PATH: `${clients}:${process.env.PATH}`, PERL5OPT: (await sshKeys(this.lab)).perlOptions };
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
