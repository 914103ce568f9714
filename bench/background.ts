import { setTimeout as sleep } from 'node:timers/promises';
import type { Lab } from '../lab/lab.ts';
import { stopProcess } from '../lab/processes.ts';
import { flagsFor, type Group, sizeOf } from './fleet.ts';
import { makeBusy } from './load.ts';
import { median, memoryMb } from './measure.ts';
import { reportLimit, reportShare } from './report.ts';
import { type Cost, inRounds, ROUNDS_A_MINUTE } from './rounds.ts';
import { type Build, IN_BACKGROUND, INTERVAL_SECONDS, type Side, startExecd, startPeer, startServe } from './sides.ts';

const CPU_SHARE = 6;
const mostMemoryMb = ({ name }: Build): number => (name === 'Node 20' ? 110 : 130);

/** 50 clusters with `--interval`, beside mysqld_exporter: on a quiet fleet, and then with every master busy. */
export async function measureBackground(
  lab: Lab,
  group: Group,
  builds: readonly Build[],
  minutes: number,
): Promise<void> {
  const [flags, size] = [[...flagsFor(lab, [group]), ...IN_BACKGROUND], sizeOf([group])];
  const sides: Record<string, Side> = { peer: await startPeer(lab, group.master, group.servers) };
  for (const build of builds) sides[build.name] = await startServe(lab, flags, size, build);
  sides.execd = startExecd(lab, flags, size);

  const reportCosts = (costs: Record<string, Cost>, isBusy: boolean): void => {
    const cpuOf = (name: string): number => (costs[name]?.cpuMs ?? Number.NaN) / size.servers;
    const [start, share] = isBusy ? ['Busy masters: ', undefined] : ['', CPU_SHARE];
    for (const build of builds) {
      const work = `${start}\`serve --interval\` on ${build.name}`;
      reportShare(`${work}, CPU for a server and reading`, cpuOf(build.name), cpuOf('peer'), share);
      const peak = memoryMb(sides[build.name] as Side, 'VmHWM');
      reportLimit(`${work}, peak memory`, peak, 'MB', isBusy ? undefined : mostMemoryMb(build));
      reportLimit(`${work}, one scrape`, median(costs[build.name]?.times ?? []), 'ms');
    }
    reportShare(
      `${start}\`collect --execd --interval\`, CPU for a server and reading`,
      cpuOf('execd'),
      cpuOf('peer'),
      share,
    );
    reportLimit(`${start}\`collect --execd --interval\`, peak memory`, memoryMb(sides.execd as Side, 'VmHWM'), 'MB');
    reportLimit(`${start}mysqld_exporter, peak memory`, memoryMb(sides.peer as Side, 'VmHWM'), 'MB');
  };
  // They all log in at once, and no answer need be whole before that is over.
  await sleep(2 * INTERVAL_SECONDS * 1000);
  await inRounds(sides, [], ROUNDS_A_MINUTE - 2);
  reportCosts(await inRounds(sides, [], minutes * ROUNDS_A_MINUTE), false);
  const clients = await makeBusy(group.master);
  await inRounds(sides, [], 1);
  reportCosts(await inRounds(sides, [], ROUNDS_A_MINUTE), true);
  await clients.stop();
  await Promise.all(Object.values(sides).map(({ child }) => stopProcess(child, 'SIGTERM')));
}
