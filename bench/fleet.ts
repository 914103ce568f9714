import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Lab } from '../lab/lab.ts';
import { freePort } from '../lab/reservations.ts';
import { LabServer, MHA_ACCOUNT } from '../lab/server.ts';

export const CLUSTERS_PER_GROUP = 50;

export interface Group {
  readonly master: LabServer;
  readonly replica: LabServer;
  /** As `host:port`. */
  readonly servers: readonly string[];
  readonly configDir: string;
  readonly configFiles: readonly string[];
}

/**
 * Fifty clusters of three, played by one master and one replica that answer on many addresses. A
 * larger fleet gets more groups, since a server's own work grows with its number of connections.
 */
export async function startGroup(lab: Lab, group: number): Promise<Group> {
  const port = await freePort();
  const address = (cluster: number, member: number): string => `127.${group + 1}.${cluster}.${member}`;
  const clusters = Array.from({ length: CLUSTERS_PER_GROUP }, (_, index) => index);
  const start = (serverId: number, members: number[]): Promise<LabServer> => {
    const addresses = clusters.flatMap((cluster) => members.map((member) => address(cluster, member)));
    const flags = [`--bind-address=${addresses.join()}`, '--max-connections=500', `--read-only=${serverId - 1}`];
    return LabServer.create(lab, { host: address(0, members[0] ?? 1), port, serverId, flags });
  };
  const [master, replica] = await Promise.all([start(1, [1]), start(2, [2, 3])]);
  await replica.follow(master);

  const configDir = lab.folder(`conf-${group}`);
  const configFiles = clusters.map((cluster) => {
    const name = `app-${group}-${cluster}`;
    const workdir = lab.folder('work', name);
    const defaults = `user=${MHA_ACCOUNT.user}\npassword=${MHA_ACCOUNT.password}\nport=${port}\nmanager_workdir=${workdir}\nmanager_log=${workdir}/manager.log`;
    const servers = [1, 2, 3].map((member) => `[server${member}]\nhostname=${address(cluster, member)}\n`);
    const file = join(configDir, `${name}.cnf`);
    writeFileSync(file, `[server default]\n${defaults}\n${servers.join('')}`);
    writeFileSync(`${workdir}/manager.log`, 'Thu Jan  1 10:00:00 2026 - [info] Ping(SELECT) succeeded.\n'.repeat(100));
    startStandInManager(lab, file, `${workdir}/${name}.master_status.health`, address(cluster, 1));
    return file;
  });
  const servers = clusters.flatMap((cluster) => [1, 2, 3].map((member) => `${address(cluster, member)}:${port}`));
  return { master, replica, servers, configDir, configFiles };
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
