import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Lab } from '../lab/lab.ts';
import { stopProcess } from '../lab/processes.ts';
import { type SlowLink, startSlowLink } from '../lab/slow-link.ts';
import { flagsFor, type Group, sizeOf } from './fleet.ts';
import { median, memoryMb } from './measure.ts';
import { report, reportLimit, reportNoWorse, reportShare } from './report.ts';
import { inRounds, ROUNDS_A_MINUTE } from './rounds.ts';
import { type Build, type Side, startExecd, startPeer, startProbed, startServe } from './sides.ts';

const DELAY_MS = 20;
const MOST_ROUND_TRIPS = 3;

type Distant = Side & { readonly roundTrips: number[] };

function counting(link: SlowLink, side: Side): Distant {
  const roundTrips: number[] = [];
  const read: Side['read'] = async () => {
    link.roundTrips = 0;
    const check = await side.read();
    roundTrips.push(link.roundTrips);
    return check;
  };
  return { child: side.child, read, roundTrips };
}

/** Two more processes, which read one replica from afar. */
async function startDistant(lab: Lab, { master, real }: Group): Promise<Record<'farServe' | 'farPeer', Distant>> {
  const link = await startSlowLink(lab, real[1] ?? master, DELAY_MS);
  const folder = lab.folder('distant');
  const config = `[server default]\nuser=peer\npassword=peer\nrepl_user=repl0\nmanager_workdir=${folder}\n`;
  writeFileSync(join(folder, 'far.cnf'), `${config}[server1]\nhostname=127.0.0.1\nport=${link.port}\n`);
  const flags = ['--global-conf', lab.globalConf, '--config-dir', folder, '--status-source', 'file'];
  return {
    farServe: counting(link, await startServe(lab, flags, { servers: 1, readyClusters: 0 })),
    farPeer: counting(link, await startPeer(lab, master, [`127.0.0.1:${link.port}`])),
  };
}

/** The processes that stay and read when asked, beside mysqld_exporter. */
export async function measureOnDemand(
  lab: Lab,
  group: Group,
  earlier: Build | undefined,
  minutes: number,
): Promise<void> {
  const [flags, size] = [flagsFor(lab, [group]), sizeOf([group])];
  const distant = await startDistant(lab, group);
  const sides = {
    serve: await startServe(lab, flags, size),
    execd: startExecd(lab, flags, size),
    peer: await startPeer(lab, group.master, group.servers),
    ...distant,
    ...(earlier && { earlier: await startServe(lab, flags, size, earlier) }),
  } as Record<'serve' | 'execd' | 'peer' | 'farServe' | 'farPeer' | 'earlier', Side>;
  await inRounds(sides, group.real, ROUNDS_A_MINUTE);
  const costs = await inRounds(sides, group.real, minutes * ROUNDS_A_MINUTE);
  const { serve, execd, peer } = costs;
  const { servers } = size;
  reportShare('`serve`, CPU for a server and scrape', serve.cpuMs / servers, peer.cpuMs / servers);
  reportShare('`collect --execd`, CPU for a server and reading', execd.cpuMs / servers, peer.cpuMs / servers);
  reportShare("The server's CPU for a reading", serve.databaseCpuMs / servers, peer.databaseCpuMs / servers);
  reportShare(`One scrape of ${servers} servers`, median(serve.times), median(peer.times));
  reportLimit('`serve`, peak memory', memoryMb(sides.serve, 'VmHWM'), 'MB');
  if (earlier) {
    reportNoWorse('`serve`, CPU for a server', serve.cpuMs / servers, costs.earlier.cpuMs / servers, 'ms');
    reportNoWorse('One scrape', median(serve.times), median(costs.earlier.times), 'ms');
    reportNoWorse('Peak memory', memoryMb(sides.serve, 'VmHWM'), memoryMb(sides.earlier, 'VmHWM'), 'MB');
  }

  const most = ({ roundTrips }: Distant): number => Math.max(...roundTrips.slice(ROUNDS_A_MINUTE));
  const [ours, theirs] = [most(distant.farServe), most(distant.farPeer)];
  const far = `One server ${DELAY_MS} ms away`;
  report(`${far}: most round trips`, `${ours}`, `${theirs}`, '', `${MOST_ROUND_TRIPS}`, ours <= MOST_ROUND_TRIPS);
  reportShare(`${far}: one scrape`, median(costs.farServe.times), median(costs.farPeer.times));
  await Promise.all(Object.values(sides).map(({ child }) => stopProcess(child, 'SIGTERM')));
}

/** As with the sharded scrape config. */
export async function measureProbes(lab: Lab, group: Group): Promise<void> {
  const size = sizeOf([group]);
  const sides = {
    ours: await startProbed(lab, flagsFor(lab, [group]), size),
    peer: await startPeer(lab, group.master, group.servers),
  };
  await inRounds(sides, [], ROUNDS_A_MINUTE);
  const { ours, peer } = await inRounds(sides, [], ROUNDS_A_MINUTE);
  reportShare('`serve` through /probe, CPU for a server', ours.cpuMs / size.servers, peer.cpuMs / size.servers);
  await Promise.all(Object.values(sides).map(({ child }) => stopProcess(child, 'SIGTERM')));
}
