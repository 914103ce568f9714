import { join as quoteWords } from 'shlex';
import type { MemberSnapshot } from '../facts/server.ts';
import { globalConfFlag, ownCommand } from '../readiness/fixes/commands.ts';
import type { Scene } from './scene.ts';

/** It keeps what the user has already told us. */
export function recoverCommand(scene: Scene, told: { master?: string; intact?: string } = {}): string {
  const master = told.master ?? scene.evidence.master;
  const intact = new Set([...(scene.evidence.intact ?? []), told.intact ?? []].flat());
  const flags = [...(master ? ['--master', master] : []), ...[...intact].flatMap((id) => ['--intact', id])];
  return ownCommand(scene.cluster.config, 'recover', ...flags, ...(told.master || told.intact ? ['--apply'] : []));
}

export function failoverCommand(dead: MemberSnapshot, { cluster: { config, servers } }: Scene): string {
  const name = servers.filter(({ hostname }) => hostname === dead.hostname).length > 1 ? dead.id : dead.hostname;
  const flags = ['-c', config.file, '-d', name, ...globalConfFlag(config, '--global-conf')];
  return quoteWords(['mha-exporter', 'failover', ...flags]);
}
