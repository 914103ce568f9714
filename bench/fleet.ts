import { utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Flavour } from '../lab/installation.ts';
import type { Lab } from '../lab/lab.ts';
import { EXPORTER } from '../lab/monitors.ts';
import { freePort } from '../lab/reservations.ts';
import { LabServer } from '../lab/server.ts';
import type { Size } from './sides.ts';

export const CLUSTERS_PER_GROUP = 50;

export interface Group {
  readonly master: LabServer;
  /** The master and its two replicas. */
  readonly real: readonly LabServer[];
  /** As `host:port`, three for each cluster. */
  readonly servers: readonly string[];
  readonly configDir: string;
  readonly configFiles: readonly string[];
}

const PASSWORD = 'bench-secret';
const SITE_SCRIPTS = {
  master_ip_failover:
    '#!/usr/bin/env perl\nuse strict;\nuse Getopt::Long;\nGetOptions("command=s" => \\my $command);\n',
  send_report: '#!/bin/sh\necho "$@" | mail -s failover dba@example.com\n',
};

export const flagsFor = (lab: Lab, groups: readonly Group[]): string[] => [
  '--global-conf',
  lab.globalConf,
  ...groups.flatMap(({ configDir }) => ['--config-dir', configDir]),
];

export const sizeOf = ({ length }: readonly Group[]): Size => ({
  servers: length * CLUSTERS_PER_GROUP * 3,
  readyClusters: length * CLUSTERS_PER_GROUP,
});

function siteHooks(lab: Lab): string[] {
  const folder = lab.folder('scripts');
  for (const [name, text] of Object.entries(SITE_SCRIPTS)) writeFileSync(join(folder, name), text, { mode: 0o755 });
  return [`${folder}/master_ip_failover`, `${folder}/master_ip_failover`, `${folder}/send_report`];
}

function ourHooks(lab: Lab, name: string, hosts: readonly string[]): string[] {
  const vip =
    'vip_type = metal\nwriter_vip_cidr = 192.0.2.100/24\ncluster_interface = eth0\nreport_email = dba@example.com';
  const folder = lab.folder('helper', name);
  writeFileSync(join(folder, `${name}.conf`), `[default]\n${vip}\n[${hosts.join(']\n[')}]\n`);
  const programs = ['master_ip_hard_failover_helper', 'master_ip_online_failover_helper', 'master_failover_report'];
  return programs.map((program) => `${dirname(EXPORTER)}/${program}.js --helper-config-dir=${folder}`);
}

/** A process and a status file like a live manager's. Real ones fork for each ping, and would be what we measured. */
function startStandInManager(lab: Lab, configFile: string, statusFile: string, master: string): void {
  const program = join(lab.root, 'masterha_manager');
  writeFileSync(program, 'sleep;', { flag: 'a' });
  const { pid } = lab.start(['perl', program, `--conf=${configFile}`]);
  writeFileSync(statusFile, `${pid}\t0:PING_OK\tmaster:${master}`);
  const tomorrow = Date.now() / 1000 + 86_400;
  utimesSync(statusFile, tomorrow, tomorrow);
}

/**
 * Fifty clusters of three, played by one master and two replicas. The replicas answer on an address for each cluster.
 * The master has the one that they follow, so each cluster has an account of its own, and with it its own connection.
 * A larger fleet gets more groups, since a server's own work grows with its number of connections.
 */
export async function startGroup(lab: Lab, flavour: Flavour, group = 0): Promise<Group> {
  const port = await freePort(lab);
  const hostsOf = (cluster: number): string[] =>
    [1, 2, 3].map((member) => `127.${group + 1}.${member === 1 ? 0 : cluster}.${member}`);
  const clusters = Array.from({ length: CLUSTERS_PER_GROUP }, (_, index) => index);
  const real = await Promise.all(
    hostsOf(0).map((host, at) => {
      const addresses = [...new Set(clusters.map((cluster) => hostsOf(cluster)[at]))];
      const flags = [`--bind-address=${addresses.join()}`, '--max-connections=3000', `--read-only=${Math.min(at, 1)}`];
      return LabServer.create(lab, { host, port, serverId: at + 1, flavour, gtid: flavour !== 'mariadb', flags });
    }),
  );
  const [master, ...replicas] = real as [LabServer, ...LabServer[]];
  await Promise.all(replicas.map((replica) => replica.follow(master)));
  // Each replication account has a salt of its own, and so its password is checked anew.
  const accounts = clusters.map(
    (cluster) => `CREATE USER mha${cluster} IDENTIFIED BY '${PASSWORD}', repl${cluster} IDENTIFIED BY '${PASSWORD}';
      GRANT ALL ON *.* TO mha${cluster}; GRANT REPLICATION SLAVE ON *.* TO repl${cluster};`,
  );
  await master.sql(`${accounts.join('')} CREATE USER peer IDENTIFIED BY 'peer'; GRANT ALL ON *.* TO peer`);
  await Promise.all(replicas.map((replica) => replica.catchUpWith(master)));

  const configDir = lab.folder(`conf-${group}`);
  const ofSite = siteHooks(lab);
  const configFiles = clusters.map((cluster) => {
    const name = `app-${group}-${cluster}`;
    const [hosts, workdir] = [hostsOf(cluster), lab.folder('work', name)];
    const [failover, onlineChange, report] = cluster % 2 ? ourHooks(lab, name, hosts) : ofSite;
    const defaults = Object.entries({
      user: `mha${cluster}`,
      password: PASSWORD,
      repl_user: `repl${cluster}`,
      repl_password: PASSWORD,
      port,
      manager_workdir: workdir,
      manager_log: `${workdir}/manager.log`,
      master_ip_failover_script: failover,
      master_ip_online_change_script: onlineChange,
      report_script: report,
      secondary_check_script: `masterha_secondary_check -s ${hosts[1]} -s ${hosts[2]}`,
    }).map(([key, value]) => `${key}=${value}\n`);
    const servers = hosts.map((host, at) => `[server${at + 1}]\nhostname=${host}\n`);
    const file = join(configDir, `${name}.cnf`);
    writeFileSync(file, `[server default]\n${defaults.join('')}${servers.join('')}`);
    writeFileSync(`${workdir}/manager.log`, 'Thu Jan  1 10:00:00 2026 - [info] Ping(SELECT) succeeded.\n'.repeat(100));
    startStandInManager(lab, file, `${workdir}/${name}.master_status.health`, master.host);
    return file;
  });
  const servers = clusters.flatMap((cluster) => hostsOf(cluster).map((host) => `${host}:${port}`));
  return { master, real, servers, configDir, configFiles };
}
