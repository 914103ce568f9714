import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Lab } from '../lab/lab.ts';
import { stopProcess } from '../lab/processes.ts';
import { type SlowLink, startSlowLink } from '../lab/slow-link.ts';
import { flagsFor, type Group, sizeOf } from './fleet.ts';
import { makeBusy } from './load.ts';
import { median, memoryMb } from './measure.ts';
import { report, reportShare, show } from './report.ts';
import { type Cost, inRounds, ROUNDS_A_MINUTE } from './rounds.ts';
import { type Side, startExecd, startPeer, startProbed, startServe } from './sides.ts';

const MOST_MEMORY_MB = 100;
const DELAY_MS = 20;
const MOST_ROUND_TRIPS = 3;

type Sides = Record<'serve' | 'execd' | 'peer', Side>;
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

/** The targets are for the quiet fleet. */
function reportCosts(sides: Sides, costs: Record<keyof Sides, Cost>, servers: number, isBusy: boolean): void {
  const { serve, execd, peer } = costs;
  const name = (work: string): string => (isBusy ? `Busy masters: ${work}` : work);
  const share = (work: string, ours: number, theirs: number, target: number): void =>
    reportShare(name(work), ours, theirs, isBusy ? undefined : target);
  share('`serve`, CPU for a server and scrape', serve.cpuMs / servers, peer.cpuMs / servers, 8);
  share('`collect --execd`, CPU for a server and reading', execd.cpuMs / servers, peer.cpuMs / servers, 6);
  share("The server's CPU for a reading", serve.databaseCpuMs / servers, peer.databaseCpuMs / servers, 2);
  share(`One scrape of ${servers} servers`, median(serve.times), median(peer.times), 4);
  const [ours, theirs] = [memoryMb(sides.serve, 'VmHWM'), memoryMb(sides.peer, 'VmHWM')];
  const figures = [show(ours, 'MB'), show(theirs, 'MB'), `${(ours / theirs).toFixed(1)} times`] as const;
  const target = isBusy ? '' : `${MOST_MEMORY_MB} MB`;
  report(name('`serve`, peak memory'), ...figures, target, isBusy || ours <= MOST_MEMORY_MB);
}

/** The processes that stay, beside mysqld_exporter: on a quiet fleet, and then with every master busy. */
export async function measureServe(lab: Lab, group: Group, minutes: number): Promise<void> {
  const [flags, size] = [flagsFor(lab, [group]), sizeOf([group])];
  const sides = {
    serve: await startServe(lab, flags, size),
    execd: startExecd(lab, flags, size),
    peer: await startPeer(lab, group.master, group.servers),
  };
  const distant = await startDistant(lab, group);
  const all = { ...sides, ...distant };
  await inRounds(all, group.real, ROUNDS_A_MINUTE);
  const quiet = await inRounds(all, group.real, minutes * ROUNDS_A_MINUTE);
  reportCosts(sides, quiet, size.servers, false);

  const most = ({ roundTrips }: Distant): number => Math.max(...roundTrips.slice(ROUNDS_A_MINUTE));
  const [ours, theirs] = [most(distant.farServe), most(distant.farPeer)];
  const far = `One server ${DELAY_MS} ms away`;
  report(`${far}: most round trips`, `${ours}`, `${theirs}`, '', `${MOST_ROUND_TRIPS}`, ours <= MOST_ROUND_TRIPS);
  reportShare(`${far}: one scrape`, median(quiet.farServe.times), median(quiet.farPeer.times));

  const clients = await makeBusy(group.master);
  await inRounds(sides, group.real, 1);
  reportCosts(sides, await inRounds(sides, group.real, ROUNDS_A_MINUTE), size.servers, true);
  await clients.stop();
  await Promise.all(Object.values(all).map(({ child }) => stopProcess(child, 'SIGTERM')));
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
