import type { ClusterConfig } from '../mha/config.ts';
import type { ServerConfig } from '../mha/config-servers.ts';
import type { Skipped } from '../mha/discovery.ts';
import { printable } from '../support/text.ts';

function serverJson({ id, section, hostname, port, settings }: ServerConfig): object {
  return { id: section, address: id, hostname, port, user: settings.user };
}

export function configJson(configs: readonly ClusterConfig[], skipped: readonly Skipped[]): object {
  return {
    clusters: configs.map((config) => ({
      name: config.name,
      file: config.file,
      valid: config.valid,
      problems: config.problems,
      managerWorkdir: config.managerWorkdir,
      managerLog: config.managerLog,
      servers: config.servers.map(serverJson),
      binlogServers: config.binlogServers.map(serverJson),
    })),
    skipped,
  };
}

function serverLine({ section, id, connectTo, hostname, settings }: ServerConfig): string {
  const flags = (['candidate_master', 'no_master', 'ignore_fail'] as const).filter((flag) => settings[flag] === '1');
  const address = connectTo === hostname ? id : `${id} at ${connectTo}`;
  return [`  [${section}]`, address, `user ${settings.user}`, ...flags].join('  ');
}

export function configText(configs: readonly ClusterConfig[], skipped: readonly Skipped[]): string {
  const lines = configs.flatMap((config) => [
    `${config.name}  ${config.valid ? 'valid' : 'INVALID'}  ${config.file}`,
    `  work directory ${config.managerWorkdir}`,
    ...config.servers.map(serverLine),
    ...config.binlogServers.map(({ section, hostname }) => `  [${section}]  ${hostname}`),
    ...config.problems.map(({ severity, message }) => `  ${severity === 'warning' ? 'warning' : 'error'}: ${message}`),
    '',
  ]);
  if (configs.length === 0) lines.push('No cluster was found.', '');
  if (skipped.length > 0) lines.push('Skipped', ...skipped.map(({ file, reason }) => `  ${file}: ${reason}`), '');
  return lines.map(printable).join('\n');
}
