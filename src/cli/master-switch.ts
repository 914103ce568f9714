import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { join as quoteWords } from 'shlex';
import { runSwitch, type SwitchRequest, switchFlags } from '../failover/switch-command.ts';
import { Fleet } from '../fleet/fleet.ts';
import type { ClusterSnapshot, Snapshot } from '../fleet/snapshot.ts';
import { fileErrorText, UsageError } from '../support/errors.ts';
import { printable } from '../support/text.ts';
import { effectWords } from '../views/finding-words.ts';
import { isGrave } from '../views/outlook.ts';
import { fleetStatus } from '../views/status-model.ts';
import { statusText, wantsColour } from '../views/status-text.ts';
import type { CommonFlags } from './common-flags.ts';
import { splitCommand, toFleetOptions } from './fleet-options.ts';
import { deferSignals, print } from './lifecycle.ts';
import { ask } from './prompt.ts';

interface SwitchFlags extends CommonFlags, SwitchRequest {
  readonly conf: string;
  readonly yes?: boolean;
  readonly dryRun?: boolean;
  readonly switchCommand: string;
}

const OUTCOMES: Record<number, string> = {
  0: 'The master was replaced. Start the manager again.',
  10: 'The master was replaced, but some replicas do not follow it yet.',
};

async function readCluster(flags: SwitchFlags): Promise<[Snapshot, ClusterSnapshot]> {
  try {
    if (!statSync(flags.conf).isFile()) throw new Error('it is not a regular file');
  } catch (error) {
    throw new UsageError(`--conf ${flags.conf}: ${fileErrorText(error)}. Name the cluster's MHA config.`);
  }
  const file = resolve(flags.conf);
  const options = toFleetOptions({
    ...flags,
    configDir: [dirname(file)],
    cluster: [],
    server: [],
    collectors: 'readiness',
  });
  const fleet = new Fleet({ ...options, onlyFile: file });
  // Our connections are closed before MHA starts, so that the switch need not wait for them.
  const snapshot = await fleet.read().finally(() => fleet.close());
  const [cluster] = snapshot.clusters;
  if (cluster) return [snapshot, cluster];
  throw new UsageError(`--conf ${flags.conf}: it has no [server…] section. Name the cluster's MHA config.`);
}

function question({ name, topology, readiness }: ClusterSnapshot, { deadMaster, newMaster }: SwitchRequest): string {
  const from = deadMaster ? `the dead master ${deadMaster}` : `the live master ${topology.master ?? '(unknown)'}`;
  const effects = [...new Set(readiness?.risks.filter(isGrave).map(effectWords))];
  const warning = effects.length > 0 ? `At risk: a failover ${effects.join(', and ')}. ` : '';
  return printable(`${warning}Replace ${from} of ${name} with ${newMaster ?? "MHA's choice"}? [y/N] `);
}

/** The verdict informs and MHA decides: a stopped manager or a marker blocks only an automatic failover. */
export async function run(flags: SwitchFlags, mhaFlags: string[]): Promise<number> {
  const [snapshot, cluster] = await readCluster(flags);
  const stray = mhaFlags.find((flag) => !flag.startsWith('-'));
  if (stray) throw new UsageError('Flags for MHA go after --, each written as --name=value.');
  const argv = [
    ...splitCommand('--switch-command', flags.switchCommand),
    ...switchFlags(cluster.config, flags),
    ...mhaFlags,
  ];
  await print(statusText(fleetStatus(snapshot), wantsColour(process.stdout)));
  await print('The verdict is for an automatic failover: a stopped manager or a marker does not hold up this one.\n');
  if (cluster.mha?.manager.process) {
    const stop = quoteWords(['masterha_stop', `--conf=${cluster.config.file}`]);
    await print(`${printable(`The manager is running, and would get in the way. Stop it first: ${stop}`)}\n`);
  }
  await print(`${flags.dryRun ? 'Would run' : 'Command'}: ${printable(quoteWords(argv))}\n`);
  if (flags.dryRun) return 0;
  if (process.stdin.isTTY && !flags.yes && !/^y(es)?$/i.test((await ask(question(cluster, flags))).trim())) {
    await print('Nothing was changed.\n');
    return 1;
  }
  const code = await runSwitch(argv, deferSignals({ outlivesTerminal: true }));
  // Without a dialogue, a failover writes to the manager's log and says nothing here.
  const log = flags.deadMaster && cluster.config.managerLog;
  await print(
    `${OUTCOMES[code] ?? 'MHA refused or failed. See `mha-exporter status` for which server takes writes now.'}${log ? ` Its log is ${printable(log)}.` : ''}\n`,
  );
  return code;
}
