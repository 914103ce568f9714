import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute, findProgram, waitFor } from '../../lab/processes.ts';
import manifest from '../../package.json' with { type: 'json' };
import { run } from '../support/cli.ts';
import { fileLab, write, writeCluster, writeStatus } from '../support/scratch.ts';
import { pairs, startScriptedMysql } from '../support/scripted-mysql.ts';
import { asAnotherUser } from '../support/unprivileged.ts';

const lab = fileLab();

/** Both programs start as root and go on as another user: here nobody, who has no home. */
function install(context) {
  return lab.once('installed', async () => {
    const { program, cwd, uid, gid } = asAnotherUser(lab, context);
    for (const path of manifest.files.filter((each) => each !== 'dist'))
      cpSync(path, join(cwd, path), { recursive: true });
    const server = await startScriptedMysql(lab, { status: pairs({ Uptime: '100', Slow_queries: '7' }) });
    writeStatus(writeCluster(lab, 'orders', { servers: [server.id] }));
    const configDir = join(lab.root, `a b'c"d$HOME$%;e`);
    symlinkSync(lab.configDir, configDir);
    await run(['assets', lab.folder('out')], {
      program,
      env: { MHA_EXPORTER_CONFIG_DIR: `${configDir}:${lab.folder('back\\slash')}` },
    });
    const ownFolder = (name) => {
      chownSync(lab.folder(name), uid, gid);
      return lab.folder(name);
    };
    chmodSync(lab.folder('root'), 0o700);
    const env = {
      PATH: process.env.PATH,
      HOME: lab.folder('root'),
      TMPDIR: ownFolder('tmp'),
      MHA_EXPORTER_STATUS_SOURCE: 'file',
    };
    const group = execFileSync('id', ['-gn', 'nobody'], { encoding: 'utf8' }).trim();
    return { server, ownFolder, env, group, uid };
  });
}

test("Nagios accepts our commands and runs them, and a rate keeps its state under root's HOME", async (context) => {
  const { server, ownFolder, env, group, uid } = await install(context);
  const folder = ownFolder('nagios');
  const [host, port] = server.id.split(':');
  const mycnf = write(join(folder, 'mysql.cnf'), `[client]\nuser=nagios\nport=${port}\n`);
  const commands = readFileSync(join(lab.root, 'out/nagios/commands.cfg'), 'utf8').replace(
    '/etc/nagios/mysql.cnf',
    mycnf,
  );
  const checks = [
    'check_mha_manager!orders',
    'check_mha_failover_ready!orders',
    'check_mysql_mode!slow-queries!1000!2000',
  ];
  const define = (kind, ...lines) => `define ${kind} {\n${lines.join('\n')}\n}\n`;
  const objects = [
    commands,
    define(
      'contact',
      'contact_name nobody',
      ...['host', 'service'].map((kind) => `${kind}_notification_commands check_mha_manager`),
    ),
    define('host', 'host_name db', `address ${host}`, 'max_check_attempts 1'),
    ...checks.map((check, index) =>
      define(
        'service',
        'host_name db',
        `service_description s${index}`,
        `check_command ${check}`,
        'max_check_attempts 1',
        'check_interval 5',
      ),
    ),
  ];
  const files = [
    'log_file',
    'lock_file',
    'status_file',
    'object_cache_file',
    'temp_file',
    'query_socket',
    'service_perfdata_file',
  ];
  const settings = {
    ...Object.fromEntries(files.map((name) => [name, join(folder, name)])),
    cfg_file: write(join(folder, 'objects.cfg'), objects.join('')),
    check_result_path: folder,
    temp_path: folder,
    nagios_user: 'nobody',
    nagios_group: group,
    use_syslog: 0,
    check_for_updates: 0,
    check_external_commands: 0,
    retain_state_information: 0,
    check_workers: 1,
    interval_length: 1,
    process_performance_data: 1,
    service_perfdata_file_template: '$SERVICEDESC$ $SERVICESTATE$ $SERVICEOUTPUT$',
  };
  const config = write(
    join(folder, 'nagios.cfg'),
    Object.entries(settings)
      .map(([key, value]) => `${key}=${value}\n`)
      .join(''),
  );
  expect((await execute(findProgram('nagios4'), ['-v', config]).catch((error) => error)).stdout).toMatch(
    /Total Errors: +0/,
  );

  const nagios = lab.start([findProgram('nagios4'), config], { env });
  const results = await waitFor('three results', () => {
    const lines = readFileSync(settings.service_perfdata_file, 'utf8').split('\n');
    const firsts = checks.map((_, index) => lines.find((line) => line.startsWith(`s${index} `)));
    return firsts.every(Boolean) && firsts;
  });
  nagios.kill();
  expect(results).toEqual([
    expect.stringMatching(/^s0 OK .*orders/),
    expect.stringMatching(/^s1 CRITICAL .*orders/),
    expect.stringMatching(/^s2 OK /),
  ]);
  const stateDir = join(env.TMPDIR, `mha-exporter-${uid}`);
  expect(JSON.parse(readFileSync(join(stateDir, readdirSync(stateDir)[0]), 'utf8')).formatVersion).toBe(1);
});

test('Icinga accepts hosts with and without an agent, and runs the check', async (context) => {
  const { ownFolder, env, group } = await install(context);
  const folder = ownFolder('icinga');
  const config = write(
    join(folder, 'icinga2.conf'),
    `include "${lab.root}/out/nagios/icinga2.conf"
    object CheckerComponent "checker" {}
    object FileLogger "log" { path = "${folder}/log"; severity = "information" }
    object PerfdataWriter "results" {
      service_perfdata_path = "${folder}/results"
      service_format_template = "$host.name$ $service.state$ $service.output$"
      host_perfdata_path = "${folder}/hosts"
      service_temp_path = "${folder}/service.tmp"
      host_temp_path = "${folder}/host.tmp"
      rotation_interval = 1s
    }
    template Service "often" default { check_interval = 3s; retry_interval = 3s }
    template Host "manager" default {
      check_command = "mha-exporter"
      enable_active_checks = false
      vars.mha_clusters = [ "orders" ]
    }
    object Host "local" {}
    object Endpoint "agent" {}
    object Zone "agent" { endpoints = [ "agent" ] }
    object Host "agent" { zone = "agent" }
    object Endpoint "zoneless" {}
    object Zone "zoneless" { endpoints = [ "zoneless" ] }
    object Host "zoneless" { vars.mha_clusters = [ "other" ] }`,
  );
  const paths = ['DataDir', 'LogDir', 'CacheDir', 'SpoolDir', 'InitRunDir', 'ZonesDir'].map(
    (name) => `-D${name}=${folder}`,
  );
  const daemon = ['daemon', '-c', config, ...paths, '-DRunAsUser=nobody', `-DRunAsGroup=${group}`];
  await execute(findProgram('icinga2'), [...daemon, '--validate'], { env });
  const endpoints = readFileSync(join(folder, 'icinga2.debug'), 'utf8').match(/"command_endpoint":"\w+"/g);
  expect(endpoints).toEqual(['"command_endpoint":"agent"']);

  lab.start([findProgram('icinga2'), ...daemon], { env });
  const result = await waitFor('a result', () =>
    readdirSync(folder)
      .filter((name) => name.startsWith('results'))
      .flatMap((name) => readFileSync(join(folder, name), 'utf8').split('\n'))
      .find((line) => line.startsWith('local ')),
  );
  expect(result).toMatch(/^local CRITICAL CRITICAL - .*orders/);
});
