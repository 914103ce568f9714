import type { Lab } from '../lab/lab.ts';
import { EXPORTER } from '../lab/monitors.ts';
import { findProgram, stopProcess } from '../lab/processes.ts';
import { flagsFor, type Group, sizeOf } from './fleet.ts';
import { cpuMs, cpuMsOfEndedChildren, expectCount, median, repeat, runToEnd, timeMs } from './measure.ts';
import { report, reportShare, show } from './report.ts';
import { expectWholeLines, PATIENT, startPeer } from './sides.ts';

const COLD_RUNS = 7;
const LONGEST_COLD_MS = 2500;
const STATUS_TURNS = 10;

async function collect(flags: readonly string[]): Promise<{ output: string; ms: number; cpu: number }> {
  let output = '';
  const before = cpuMsOfEndedChildren();
  const ms = await timeMs(() => {
    output = runToEnd(EXPORTER, ['collect', ...flags]);
  });
  return { output, ms, cpu: cpuMsOfEndedChildren() - before };
}

/** A new process for each reading, as under Telegraf's exec, in turns with a peer that stays. */
export async function measureColdCollect(lab: Lab, group: Group): Promise<void> {
  const size = sizeOf([group]);
  const peer = await startPeer(lab, group.master, group.servers);
  await peer.read();
  const turns = await repeat(COLD_RUNS, async () => {
    const { output, ms, cpu } = await collect([...flagsFor(lab, [group]), ...PATIENT]);
    expectWholeLines(output, size);
    const before = cpuMs(peer.child);
    (await peer.read())();
    return { ms, ours: cpu / size.servers, theirs: (cpuMs(peer.child) - before) / size.servers };
  });
  await stopProcess(peer.child);
  const middle = (side: 'ours' | 'theirs'): number => median(turns.map((turn) => turn[side]));
  reportShare('Cold `collect`, CPU for a server', middle('ours'), middle('theirs'), 2);
  const slowest = Math.max(...turns.map(({ ms }) => ms));
  const work = `Cold \`collect\`, slowest of ${COLD_RUNS}`;
  report(work, show(slowest, 'ms'), '', '', `${LONGEST_COLD_MS} ms`, slowest <= LONGEST_COLD_MS);
}

/** In turns, since the machine's speed drifts: a tenth of the peer's pass, then a whole one of ours. */
export async function measureManagerStatus(lab: Lab, group: Group): Promise<void> {
  const checkStatus = findProgram('masterha_check_status');
  const ours: number[] = [];
  let theirs = 0;
  for (let turn = 0; turn < STATUS_TURNS; turn++) {
    for (const file of group.configFiles.filter((_, at) => at % STATUS_TURNS === turn))
      theirs += await timeMs(() => runToEnd(checkStatus, [`--conf=${file}`, `--global_conf=${lab.globalConf}`]));
    const { output, ms } = await collect([...flagsFor(lab, [group]), '--collectors', 'mha']);
    expectCount(output, / Status=1i/g, group.servers.length);
    ours.push(ms);
  }
  reportShare('`collect --collectors mha`, beside masterha_check_status', median(ours), theirs, 50);
}
