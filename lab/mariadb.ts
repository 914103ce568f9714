import type { ChildProcess } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import mysql from 'mysql2/promise';
import type { Lab } from './lab.ts';
import { execute, findProgram, hasEnded, signalGroup, stopProcess, waitFor } from './processes.ts';

/** The characters that trip up config readers and shells. */
export const MHA_ACCOUNT = { user: 'mha', password: 'lab#Pa;ss?$1' };
export const REPL_ACCOUNT = { user: 'repl', password: 'lab-repl-secret' };

export type LabRow = Record<string, string>;

export interface ServerOptions {
  readonly host: string;
  readonly port: number;
  readonly serverId: number;
  /** More flags for mariadbd, which override the lab's own. */
  readonly flags?: readonly string[];
  /** A command that the server runs under, such as `ip netns exec NAME`. */
  readonly wrapper?: readonly string[];
}

const SMALL = ['--innodb-buffer-pool-size=16M', '--innodb-log-file-size=4M', '--innodb-use-native-aio=0'];
const asOurselves = (): string => `--user=${userInfo().username}`;

function installTemplate(lab: Lab): Promise<string> {
  return lab.once('data directory', async () => {
    const folder = lab.folder('template');
    const flags = ['--no-defaults', `--datadir=${folder}`, `--tmpdir=${lab.folder('template-tmp')}`, '--skip-test-db'];
    const login = '--auth-root-authentication-method=normal';
    await execute(findProgram('mariadb-install-db'), [...flags, login, '--skip-name-resolve', ...SMALL]);
    return folder;
  });
}

/** A real MariaDB server. The lab talks to it through its socket, as root. */
export class LabServer {
  readonly id: string;
  readonly folder: string;
  readonly socket: string;
  private child: ChildProcess | undefined;

  private constructor(
    private readonly lab: Lab,
    readonly options: ServerOptions,
  ) {
    this.id = `${options.host}:${options.port}`;
    this.folder = lab.folder(`db-${options.host}-${options.port}`);
    this.socket = join(this.folder, 'mysqld.sock');
  }

  static async create(lab: Lab, options: ServerOptions): Promise<LabServer> {
    const server = new LabServer(lab, options);
    cpSync(await installTemplate(lab), server.dataDir, { recursive: true });
    await server.start();
    await server.sql(`SET sql_log_bin = 0;
      DROP USER IF EXISTS root@'127.0.0.1', root@'::1';
      CREATE USER ${MHA_ACCOUNT.user} IDENTIFIED BY '${MHA_ACCOUNT.password}'; GRANT ALL ON *.* TO ${MHA_ACCOUNT.user};
      CREATE USER ${REPL_ACCOUNT.user} IDENTIFIED BY '${REPL_ACCOUNT.password}';
      GRANT REPLICATION SLAVE ON *.* TO ${REPL_ACCOUNT.user}`);
    return server;
  }

  get host(): string {
    return this.options.host;
  }

  get port(): number {
    return this.options.port;
  }

  get dataDir(): string {
    return join(this.folder, 'data');
  }

  async start(moreFlags: readonly string[] = []): Promise<void> {
    const { host, port, serverId, flags = [], wrapper = [] } = this.options;
    const logFile = join(this.folder, 'error.log');
    const child = this.lab.start(
      [
        ...wrapper,
        findProgram('mariadbd'),
        '--no-defaults',
        asOurselves(),
        ...SMALL,
        `--datadir=${this.dataDir}`,
        `--tmpdir=${this.folder}`,
        `--socket=${this.socket}`,
        `--bind-address=${host}`,
        `--port=${port}`,
        `--server-id=${serverId}`,
        `--report-host=${host}`,
        // MHA 0.58 cannot parse Debian's long version string.
        '--version=10.11.0-MariaDB',
        '--skip-name-resolve',
        '--log-bin=mysql-bin',
        '--relay-log=relay-bin',
        '--log-slave-updates',
        '--relay-log-purge=0',
        '--key-buffer-size=1M',
        '--aria-pagecache-buffer-size=4M',
        '--innodb-flush-log-at-trx-commit=2',
        ...flags,
        ...moreFlags,
      ],
      { logFile },
    );
    this.child = child;
    await waitFor(`${this.id} to start`, async () => hasEnded(child) || (await this.sql('SELECT 1')));
    if (hasEnded(child)) throw new Error(`${this.id} did not start:\n${readFileSync(logFile, 'utf8').slice(-2000)}`);
  }

  get pid(): number | undefined {
    return this.child?.pid;
  }

  async connect(): Promise<mysql.Connection> {
    const options = { socketPath: this.socket, user: 'root', multipleStatements: true };
    const connection = await mysql.createConnection({ ...options, typeCast: (field) => field.string('utf8') });
    // A test may kill the server under a connection that it still holds.
    return connection.on('error', () => {});
  }

  /** The rows of a single statement, as text. */
  async sql(statement: string): Promise<LabRow[]> {
    const connection = await this.connect();
    try {
      return (await connection.query(statement))[0] as LabRow[];
    } finally {
      await connection.end();
    }
  }

  async status(name: string): Promise<number> {
    return Number((await this.sql(`SHOW GLOBAL STATUS LIKE '${name}'`))[0]?.Value);
  }

  async replicaStatus(): Promise<LabRow | undefined> {
    return (await this.sql('SHOW SLAVE STATUS'))[0];
  }

  /** Replicates from the source's current position on. */
  async follow(source: LabServer, sourceHost: string = source.host): Promise<void> {
    const [position] = await source.sql('SHOW MASTER STATUS');
    await this.sql(`STOP SLAVE; CHANGE MASTER TO MASTER_HOST = '${sourceHost}', MASTER_PORT = ${source.port},
      MASTER_USER = '${REPL_ACCOUNT.user}', MASTER_PASSWORD = '${REPL_ACCOUNT.password}', MASTER_CONNECT_RETRY = 1,
      MASTER_LOG_FILE = '${position?.File}', MASTER_LOG_POS = ${position?.Position}, MASTER_USE_GTID = no;
      SET GLOBAL relay_log_purge = 0; START SLAVE`);
    await waitFor(`${this.id} to replicate`, async () => (await this.replicaStatus())?.Slave_IO_Running === 'Yes');
  }

  async catchUpWith(source: LabServer): Promise<void> {
    const [position] = await source.sql('SHOW MASTER STATUS');
    await this.sql(`SELECT MASTER_POS_WAIT('${position?.File}', ${position?.Position}, 60)`);
  }

  signal(signal: NodeJS.Signals): void {
    if (this.child) signalGroup(this.child, signal);
  }

  async kill(signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
    if (this.child) await stopProcess(this.child, signal);
  }
}
