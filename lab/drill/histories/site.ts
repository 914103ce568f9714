import { once } from 'node:events';
import { appendFileSync, copyFileSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LabCluster } from '../../cluster.ts';
import type { Lab } from '../../lab.ts';
import { EXPORTER } from '../../monitors.ts';
import { hasEnded } from '../../processes.ts';
import type { LabServer } from '../../server.ts';
import { flavourOf, serverName } from '../scenario.ts';
import { CLIENT_ACCOUNT, Client } from './client.ts';
import type { History } from './history.ts';
import { startHook } from './hooks.ts';

const COMMAND_LIMIT_MS = 240_000;

function serverFlags({ site }: History): string[] {
  return [
    '--event-scheduler=ON',
    '--connect-timeout=60',
    ...('durable' in site ? ['--sync-binlog=1', '--innodb-flush-log-at-trx-commit=1'] : []),
    ...('no-log-slave-updates' in site ? ['--log-slave-updates=0'] : []),
    `--binlog-format=${'statements' in site ? 'MIXED' : 'ROW'}`,
  ];
}

/** The cluster of one history, its application, and what only the drill knows of them. */
export class Site {
  readonly client = new Client();
  /** The lines of each server's my.cnf that came after its first start. */
  readonly myCnf = new Map<LabServer, Set<string>>();
  readonly down = new Set<LabServer>();
  /** What has happened, for whoever looks into a failure. */
  readonly story: string[] = [];
  readonly interruptFile: string;
  /** The master when the cluster was last whole. */
  master: LabServer;
  /** All that have been the master. */
  readonly masters = new Set<LabServer>();
  private commands = 0;

  private constructor(
    readonly cluster: LabCluster,
    readonly history: History,
  ) {
    this.master = cluster.master;
    this.interruptFile = join(cluster.lab.root, 'interrupt');
    for (const server of cluster.servers)
      this.myCnf.set(server, new Set(this.has('read-only-at-start') ? ['read_only = 1'] : []));
  }

  static async create(lab: Lab, history: History): Promise<Site> {
    const size = Number(history.site.servers ?? 3);
    const flags = Array.from({ length: size }, () => serverFlags(history));
    const options = { name: 'app', size, flags, flavour: flavourOf(history.mode), gtid: history.mode === 'mysql-gtid' };
    const site = new Site(await LabCluster.create(lab, options), history);
    await site.writeConfig();
    await site.startApplication();
    symlinkSync(EXPORTER, join(lab.folder('bin'), 'mha-exporter'));
    return site;
  }

  has(word: string): boolean {
    return word in this.history.site;
  }

  get live(): LabServer[] {
    return this.cluster.servers.filter((server) => !this.down.has(server));
  }

  get replicas(): LabServer[] {
    return this.live.filter((server) => server !== this.master);
  }

  get isManagerRunning(): boolean {
    return !!this.cluster.manager && !hasEnded(this.cluster.manager);
  }

  nameOf(server: LabServer): string {
    return serverName(this.cluster.servers.indexOf(server));
  }

  withId(id: string | null): LabServer | undefined {
    return this.cluster.servers.find((server) => server.id === id);
  }

  /** With the servers' names in place of their addresses. */
  tell(text: string): string {
    const named = this.cluster.servers.reduce((told, server) => told.replaceAll(server.id, this.nameOf(server)), text);
    this.story.push(named);
    return named;
  }

  async stop(server: LabServer, signal: NodeJS.Signals): Promise<void> {
    this.down.add(server);
    await server.kill(signal);
  }

  async start(server: LabServer, ...more: string[]): Promise<void> {
    const flags = [...(this.myCnf.get(server) ?? []), ...more].map((line) => `--${line.replace(' = ', '=')}`);
    this.tell(`${server.id} starts with: ${flags.join(' ')}`);
    await this.cluster.hosts[this.cluster.servers.indexOf(server)]?.startSshd();
    await server.start(flags);
    this.down.delete(server);
  }

  async startManager(flags: readonly string[]): Promise<void> {
    const own = this.has('remove-dead-conf') ? ['--remove_dead_master_conf'] : [];
    await this.cluster.startManager([...flags, ...own], {
      wrapper: ['env', `MHA_LAB_INTERRUPT=${this.interruptFile}`],
    });
  }

  /** Runs a line in a shell on the manager's host. */
  async shell(line: string): Promise<{ code: number | null; output: string }> {
    const { lab } = this.cluster;
    const mha = await this.cluster.environment();
    // A busy machine is not what any history is about.
    const patience = { MHA_EXPORTER_TIMEOUT: '30s', MHA_EXPORTER_HOST_TIMEOUT: '2m' };
    // masterha_check_status would only repeat the file, at a fifth of a history's CPU.
    const quick = { MHA_EXPORTER_STATUS_SOURCE: 'file' };
    const env = {
      ...quick,
      ...mha,
      ...patience,
      PATH: `${lab.folder('bin')}:${mha.PATH}`,
      MHA_LAB_INTERRUPT: this.interruptFile,
    };
    const logFile = join(lab.folder('logs'), `command-${++this.commands}.log`);
    const child = lab.start(['bash', '-c', line], { env, logFile });
    const [code] = await once(child, 'exit', { signal: AbortSignal.timeout(COMMAND_LIMIT_MS) }).catch(() => {
      throw new Error(`this did not end: ${line}`);
    });
    const output = readFileSync(logFile, 'utf8');
    appendFileSync(logFile, `\n$ ${line}\n`);
    return { code, output };
  }

  private async writeConfig(): Promise<void> {
    const { cluster } = this;
    const hook = await startHook(cluster, this.client, this.has('bare-hooks'));
    const settings = cluster.servers.map((server) => ({
      ...(this.has('ignore-fail') && { ignore_fail: 1 }),
      ...(this.has('last-is-candidate') && server === cluster.servers.at(-1) && { candidate_master: 1 }),
    }));
    await cluster.writeConfig({
      defaults: { master_ip_failover_script: hook, master_ip_online_change_script: hook },
      settings,
    });
    const written = readFileSync(cluster.configFile, 'utf8');
    if (this.has('no-manager-log')) writeFileSync(cluster.configFile, written.replace(/^manager_log=.*\n/m, ''));
    // A section that is guessed would lack remote_workdir, and the lab's hosts share one /var/tmp.
    copyFileSync(cluster.configFile, `${cluster.configFile}.bak`);
  }

  private async startApplication(): Promise<void> {
    const { master, client, cluster } = this;
    const { user, password } = CLIENT_ACCOUNT;
    await master.sql(`CREATE TABLE app.ledger (entry VARCHAR(40));
      CREATE USER ${user} IDENTIFIED BY '${password}'; GRANT INSERT ON app.* TO ${user}`);
    if (this.has('persist')) await master.sql('SET PERSIST read_only = 0, event_scheduler = ON');
    await Promise.all(this.replicas.map((replica) => replica.catchUpWith(master)));
    client.address = master;
    cluster.lab.onStop(() => client.stop());
    void client.run();
  }
}
