import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ClusterConfig } from '../mha/config.ts';
import { serverNamed } from '../mha/config-servers.ts';
import { signalGroup } from '../support/child.ts';
import { Deadline } from '../support/deadline.ts';
import { fileErrorText } from '../support/errors.ts';

export interface SwitchRequest {
  /** Absent for an online switch. */
  readonly deadMaster?: string;
  readonly newMaster?: string;
}

/** The flags for masterha_master_switch. It assumes port 3306, so each port comes from the config. */
export function switchFlags(config: ClusterConfig, { deadMaster, newMaster }: SwitchRequest): string[] {
  const dead = deadMaster === undefined ? undefined : serverNamed(config, deadMaster);
  const chosen = newMaster === undefined ? undefined : serverNamed(config, newMaster);
  return [
    `--master_state=${dead ? 'dead' : 'alive'}`,
    `--conf=${config.file}`,
    `--global_conf=${config.globalFile}`,
    '--interactive=0',
    ...(dead
      ? [
          `--dead_master_host=${dead.hostname}`,
          ...(dead.connectTo === dead.hostname ? [] : [`--dead_master_ip=${dead.connectTo}`]),
          `--dead_master_port=${dead.port}`,
          '--ignore_last_failover',
        ]
      : ['--orig_master_is_new_slave']),
    ...(chosen ? [`--new_master_host=${chosen.hostname}`, `--new_master_port=${chosen.port}`] : []),
  ];
}

/** How long we stay for a hook that outlives MHA. */
const ROLLBACK_MS = 60_000;

/** Without a time limit: MHA, killed half way, leaves a cluster worse off than a slow switch does. */
export async function runSwitch([program = '', ...args]: readonly string[], stop: AbortSignal): Promise<number> {
  // In a group of its own, so that a lost terminal does not end it, and a signal from us reaches its hook too.
  const child = spawn(program, args, { detached: true, stdio: ['ignore', 'inherit', 'inherit'] });
  stop.addEventListener('abort', () => signalGroup(child.pid, 'SIGTERM'));
  try {
    const [code] = await once(child, 'exit');
    const rollback = Deadline.in(ROLLBACK_MS);
    while (stop.aborted && signalGroup(child.pid, 0) && rollback.remainingMs > 0) await sleep(100);
    return code ?? 1;
  } catch (error) {
    throw new Error(`${program} cannot be started: ${fileErrorText(error)}. Install MHA, or set --switch-command.`);
  }
}
