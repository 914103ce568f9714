import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { LabCluster } from '../../lab/cluster.ts';
import { startExporter } from '../../lab/monitors.ts';
import { PATIENT, run, runJson } from '../support/cli.ts';
import { parseInflux, scrape } from '../support/formats.ts';
import { write, writeCluster, writeStatus } from '../support/scratch.ts';

const ROUTES = ['/', '/page.js', '/page.css', '/api/status', '/metrics', '/probe?cluster=orders', '/sd', '/-/healthy'];
const HEARTBEAT = `SET sql_log_bin = 0; CREATE DATABASE heartbeat;
  CREATE TABLE heartbeat.heartbeat (ts VARCHAR(26), server_id INT); INSERT INTO heartbeat.heartbeat VALUES (NOW(), 1)`;

function* commandLines(command, path) {
  yield `command ${path}`;
  for (const { short, long, envVar, argChoices = [] } of command.options) {
    for (const flag of [short, long].filter(Boolean)) yield `flag ${path} ${flag}`;
    for (const choice of argChoices) yield `flag ${path} ${long}=${choice}`;
    if (envVar) yield `environment ${envVar}`;
  }
  for (const each of command.commands) yield* commandLines(each, `${path} ${each.name()}`);
}

function* keyPaths(value, path) {
  if (Array.isArray(value)) for (const each of value) yield* keyPaths(each, `${path}[]`);
  else if (value && typeof value === 'object') {
    for (const [key, each] of Object.entries(value)) {
      yield `${path}.${key}`;
      yield* keyPaths(each, `${path}.${key}`);
    }
  }
}

function* influxLines(text) {
  for (const { measurement, tags, fields } of parseInflux(text).points) {
    yield `measurement ${measurement} {${Object.keys(tags).sort()}}`;
    for (const [name, value] of Object.entries(fields))
      yield `field ${measurement} ${name} ${value.startsWith('"') ? 'string' : value.endsWith('i') ? 'integer' : 'float'}`;
  }
}

async function outputLines(program, flags, url) {
  const json = async (...args) => [
    ...keyPaths(await runJson([...args, ...flags], { program }), `json ${args.join(' ')} `),
  ];
  const served = async (route) => [...keyPaths(await (await fetch(url + route)).json(), `json ${route} `)];
  return [
    ...(await scrape(`${url}/metrics`)).samples.map(
      ({ name, labels }) => `metric ${name} {${Object.keys(labels).sort()}}`,
    ),
    ...influxLines((await run(['collect', ...flags], { program })).stdout),
    ...(await json('collect', '--format', 'json')),
    ...(await json('status', '--json')),
    ...(await json('config', '--json')),
    ...(await served('/api/status')),
    ...(await served('/sd')),
  ];
}

/** Clusters that bring out what a healthy one does not: problems, unknowns, dead servers and skipped files. */
function addTroubles(lab) {
  writeStatus(writeCluster(lab, 'unreachable'));
  writeCluster(lab, 'invalid', { defaults: 'no_such_key=1' });
  write(join(lab.configDir, 'orders.cnf.bak'), '[server1]\nhostname=127.0.0.1\nport=1\n');
}

/** One line for each name that the built checkout at `root` offers, before and after a real failover. */
export async function surfaceOf(root, lab) {
  const program = join(root, 'dist/mha-exporter.js');
  const { bin, exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const { createProgram } = await import(join(root, 'src/cli/program.ts'));
  const { REASONS } = await import(join(root, 'src/readiness/reasons/index.ts'));
  const lines = [
    ...Object.keys(REASONS).map((name) => `reason ${name}`),
    ...Object.keys(bin).map((name) => `program ${name}`),
    ...Object.keys(exports).map((name) => `export ${name}`),
    ...commandLines(
      createProgram(() => {}),
      'mha-exporter',
    ),
  ];

  const cluster = await LabCluster.create(lab, { name: 'orders' });
  await cluster.startManager();
  await cluster.replicas.at(-1).sql('SET GLOBAL read_only = 0');
  for (const server of cluster.servers) await server.sql(HEARTBEAT);
  addTroubles(lab);
  const flags = [...lab.flags, ...PATIENT, '--status-source', 'file', '--collectors', 'all'];
  const client = write(join(lab.root, 'client.cnf'), '[client]\n', 0o600);
  flags.push('--server', '127.0.0.1:1', '--defaults-file', client);
  const { url } = await startExporter(lab, flags, [program]);
  for (const route of ROUTES) if ((await fetch(url + route)).ok) lines.push(`route ${route}`);
  lines.push(...(await outputLines(program, flags, url)));
  await cluster.crashMaster();
  lines.push(...(await outputLines(program, flags, url)));
  return [...new Set(lines)].sort();
}

/** The fields that a master and a replica of this flavour give, whose names come from the server. */
export async function serverFieldsOf(root, lab, flavour) {
  const cluster = await LabCluster.create(lab, { name: flavour, flavour, gtid: flavour !== 'mariadb', size: 2 });
  const flags = [...lab.flags, ...PATIENT, '--status-source', 'file', '--cluster', cluster.options.name];
  const { stdout } = await run(['collect', ...flags], { program: join(root, 'dist/mha-exporter.js') });
  return [...new Set(influxLines(stdout))].filter((line) => /^field mysql(_variables)? /.test(line));
}
