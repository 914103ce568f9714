// Command lines that work as they are printed, wherever the configs are.
import { dirname } from 'node:path';
import { join as quoteWords } from 'shlex';
import type { ClusterFacts } from '../facts/cluster.ts';
import type { MemberSnapshot } from '../facts/server.ts';
import type { Scene } from './scene.ts';

type Place = { readonly cluster: Pick<ClusterFacts, 'config' | 'servers'> };

const DEFAULT_GLOBAL_CONF = '/etc/masterha_default.cnf';

export function globalConfFlag({ cluster: { config } }: Place, name: string): string[] {
  return config.globalFile === DEFAULT_GLOBAL_CONF ? [] : [`${name}=${config.globalFile}`];
}

export function ownCommand(place: Place, name: string, ...more: string[]): string {
  const { file, app } = place.cluster.config;
  const flags = ['--config-dir', dirname(file), ...globalConfFlag(place, '--global-conf'), '--cluster', app];
  return quoteWords(['mha-exporter', name, ...flags, ...more]);
}

/** It keeps what the user has already told us. */
export function recoverCommand(scene: Scene, told: { master?: string; intact?: string } = {}): string {
  const master = told.master ?? scene.evidence.master;
  const intact = new Set([...(scene.evidence.intact ?? []), told.intact ?? []].flat());
  const flags = [...(master ? ['--master', master] : []), ...[...intact].flatMap((id) => ['--intact', id])];
  return ownCommand(scene, 'recover', ...flags, ...(told.master || told.intact ? ['--apply'] : []));
}

export function failoverCommand(dead: MemberSnapshot, place: Place): string {
  const { config, servers } = place.cluster;
  const name = servers.filter(({ hostname }) => hostname === dead.hostname).length > 1 ? dead.id : dead.hostname;
  return quoteWords([
    'mha-exporter',
    'failover',
    '-c',
    config.file,
    '-d',
    name,
    ...globalConfFlag(place, '--global-conf'),
  ]);
}
