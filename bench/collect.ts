import type { Lab } from '../lab/lab.ts';
import { findProgram, stopProcess } from '../lab/processes.ts';
import { flagsFor, type Group, sizeOf } from './fleet.ts';
import { cpuMs, cpuMsOfEndedChildren, expectCount, median, repeat, runToEnd, timeMs } from './measure.ts';
import { reportLimit, reportNoWorse, reportShare } from './report.ts';
import { type Build, expectWholeLines, PATIENT, startPeer, THIS_BUILD } from './sides.ts';

const COLD_RUNS = 7;
const STATUS_TURNS = 10;

async function collect(
  flags: readonly string[],
  { argv: [node = '', ...program] } = THIS_BUILD,
): Promise<{ output: string; ms: number; cpu: number }> {
  let output = '';
  const before = cpuMsOfEndedChildren();
  const ms = await timeMs(() => {
    output = runToEnd(node, [...program, 'collect', ...flags]);
  });
  return { output, ms, cpu: cpuMsOfEndedChildren() - before };
}

/** A new process for each reading, as under Telegraf's exec, in turns with a peer that stays. */
export async function measureColdCollect(lab: Lab, group: Group, earlier: Build | undefined): Promise<void> {
  const size = sizeOf([group]);
  const peer = await startPeer(lab, group.master, group.servers);
  await peer.read();
  const flags = [...flagsFor(lab, [group]), ...PATIENT];
  const turns = await repeat(COLD_RUNS, async () => {
    const ours = await collect(flags);
    expectWholeLines(ours.output, size);
    const old = earlier && (await collect(flags, earlier));
    const before = cpuMs(peer.child);
    (await peer.read())();
    return {
      ms: ours.ms,
      cpu: ours.cpu,
      oldMs: old?.ms ?? 0,
      oldCpu: old?.cpu ?? 0,
      peerCpu: cpuMs(peer.child) - before,
    };
  });
  await stopProcess(peer.child);
  const middle = (figure: keyof (typeof turns)[number]): number => median(turns.map((turn) => turn[figure]));
  const { servers } = size;
  reportShare('Cold `collect`, CPU for a server', middle('cpu') / servers, middle('peerCpu') / servers);
  reportLimit(`Cold \`collect\`, slowest of ${COLD_RUNS}`, Math.max(...turns.map(({ ms }) => ms)), 'ms');
  if (!earlier) return;
  reportNoWorse('Cold `collect`, CPU for a server', middle('cpu') / servers, middle('oldCpu') / servers, 'ms');
  reportNoWorse('Cold `collect`, time', middle('ms'), middle('oldMs'), 'ms');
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
