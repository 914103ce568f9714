import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { RECENT_MYSQLD_EXPORTER } from './installation.ts';
import type { Lab } from './lab.ts';
import { findProgram, waitFor } from './processes.ts';
import { freePort } from './reservations.ts';
import type { LabServer } from './server.ts';

export const EXPORTER: string = fileURLToPath(new URL('../dist/mha-exporter.js', import.meta.url));

export interface Service {
  readonly url: string;
  readonly address: string;
  readonly child: ReturnType<Lab['start']>;
  readonly logFile: string;
}

async function startService(
  lab: Lab,
  name: string,
  readyPath: string,
  command: (address: string, folder: string) => readonly string[] | Promise<readonly string[]>,
  env: NodeJS.ProcessEnv = process.env,
): Promise<Service> {
  const port = await freePort(lab);
  const address = `127.0.0.1:${port}`;
  const folder = lab.folder(`${name}-${port}`);
  const logFile = join(folder, 'output.log');
  const child = lab.start(await command(address, folder), { logFile, env });
  await waitFor(`${name} to start`, async () => (await fetch(`http://${address}${readyPath}`)).status < 500);
  return { url: `http://${address}`, address, child, logFile };
}

export function startExporter(
  lab: Lab,
  flags: readonly string[] = lab.flags,
  program: readonly string[] = [EXPORTER],
): Promise<Service> {
  return startService(lab, 'mha-exporter', '/-/healthy', (address) => [
    ...program,
    'serve',
    '--web.listen-address',
    address,
    ...flags,
  ]);
}

export async function startMysqldExporter(
  lab: Lab,
  server: LabServer,
  flags: readonly string[] = [],
): Promise<Service> {
  // It cannot log in with a password such as that of MHA's account.
  await server.sql("SET sql_log_bin = 0; GRANT ALL ON *.* TO peer IDENTIFIED BY 'peer'");
  const env = { ...process.env, DATA_SOURCE_NAME: `peer:peer@tcp(${server.id})/` };
  const program = findProgram('prometheus-mysqld-exporter');
  return startService(
    lab,
    'mysqld-exporter',
    '/',
    (address) => [program, `--web.listen-address=${address}`, ...flags],
    env,
  );
}

export async function startRecentMysqldExporter(
  lab: Lab,
  server: LabServer,
  flags: readonly string[] = [],
): Promise<Service> {
  await server.sql(
    "SET sql_log_bin = 0; CREATE USER IF NOT EXISTS peer IDENTIFIED BY 'peer'; GRANT ALL ON *.* TO peer",
  );
  return startService(lab, 'mysqld-exporter', '/', (address, folder) => {
    const login = join(folder, 'my.cnf');
    writeFileSync(login, `[client]\nuser=peer\npassword=peer\nhost=${server.host}\nport=${server.port}\n`);
    return [RECENT_MYSQLD_EXPORTER, `--web.listen-address=${address}`, `--config.my-cnf=${login}`, ...flags];
  });
}

export function startAlertmanager(lab: Lab, configFile: string): Promise<Service> {
  return startService(lab, 'alertmanager', '/-/ready', (address, folder) => [
    findProgram('prometheus-alertmanager'),
    `--config.file=${configFile}`,
    `--storage.path=${folder}`,
    `--web.listen-address=${address}`,
    '--cluster.listen-address=',
  ]);
}

export interface PrometheusSeries {
  readonly metric: Record<string, string>;
  readonly value: [number, string];
}

export interface Prometheus extends Service {
  query(expression: string): Promise<PrometheusSeries[]>;
}

/** The config is YAML, of which JSON is a part. */
export async function startPrometheus(lab: Lab, config: object): Promise<Prometheus> {
  const service = await startService(lab, 'prometheus', '/-/ready', (address, folder) => {
    writeFileSync(join(folder, 'prometheus.yml'), JSON.stringify(config));
    const flags = [`--config.file=${folder}/prometheus.yml`, `--storage.tsdb.path=${folder}/data`];
    return [findProgram('prometheus'), ...flags, `--web.listen-address=${address}`];
  });
  const query = async (expression: string): Promise<PrometheusSeries[]> => {
    const response = await fetch(`${service.url}/api/v1/query?${new URLSearchParams({ query: expression })}`);
    const body = (await response.json()) as { error?: string; data: { result: PrometheusSeries[] } };
    if (body.error) throw new Error(`${expression}: ${body.error}`);
    return body.data.result;
  };
  return { ...service, query };
}

export interface InfluxSeries {
  readonly tags?: Record<string, string>;
  readonly columns: string[];
  readonly values: unknown[][];
}

export interface Influx extends Service {
  /** Throws unless every line is accepted. */
  write(lines: string): Promise<void>;
  query(statement: string): Promise<InfluxSeries[]>;
}

export async function startInflux(lab: Lab): Promise<Influx> {
  const service = await startService(lab, 'influxdb', '/ping', async (address, folder) => {
    const config = `reporting-enabled = false\nbind-address = "127.0.0.1:${await freePort(lab)}"
      [meta]\ndir = "${folder}/meta"\n[data]\ndir = "${folder}/data"\nwal-dir = "${folder}/wal"
      [monitor]\nstore-enabled = false\n[http]\nbind-address = "${address}"\n`;
    writeFileSync(join(folder, 'influxdb.conf'), config);
    return [findProgram('influxd'), '-config', join(folder, 'influxdb.conf')];
  });
  const query = async (statement: string): Promise<InfluxSeries[]> => {
    const response = await fetch(`${service.url}/query?db=telegraf`, {
      method: 'POST',
      body: new URLSearchParams({ q: statement }),
    });
    const body = (await response.json()) as { error?: string; results?: { error?: string; series?: InfluxSeries[] }[] };
    const error = body.error ?? body.results?.[0]?.error;
    if (error) throw new Error(`${statement}: ${error}`);
    return body.results?.[0]?.series ?? [];
  };
  const write = async (lines: string): Promise<void> => {
    const response = await fetch(`${service.url}/write?db=telegraf`, { method: 'POST', body: lines });
    if (response.status !== 204)
      throw new Error(`InfluxDB refused the lines: ${(await response.text()).slice(0, 1000)}`);
  };
  await query('CREATE DATABASE telegraf');
  return { ...service, write, query };
}
