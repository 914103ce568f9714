import { join as quoteWords } from 'shlex';
import type { MemberSnapshot } from '../facts/server.ts';
import { globalConfFlag, ownCommand } from '../readiness/fixes/commands.ts';
import type { RecoveryState } from './state.ts';

/** It keeps what the user has already told us. */
export function recoverCommand(recoveryState: RecoveryState, told: { master?: string; intact?: string } = {}): string {
  const master = told.master ?? recoveryState.evidence.master;
  const intact = new Set([...(recoveryState.evidence.intact ?? []), told.intact ?? []].flat());
  const flags = [...(master ? ['--master', master] : []), ...[...intact].flatMap((id) => ['--intact', id])];
  return ownCommand(
    recoveryState.cluster.config,
    'recover',
    ...flags,
    ...(told.master || told.intact ? ['--apply'] : []),
  );
}

export function failoverCommand(dead: MemberSnapshot, { cluster: { config, servers } }: RecoveryState): string {
  const name = servers.filter(({ hostname }) => hostname === dead.hostname).length > 1 ? dead.id : dead.hostname;
  const flags = ['-c', config.file, '-d', name, ...globalConfFlag(config, '--global-conf')];
  return quoteWords(['mha-exporter', 'failover', ...flags]);
}
