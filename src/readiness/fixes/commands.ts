// Command lines that work as they are printed, wherever the configs are.
import { dirname } from 'node:path';
import { join as quoteWords } from 'shlex';
import type { ClusterConfig } from '../../mha/config.ts';
import { DEFAULT_GLOBAL_CONF } from '../../mha/default-paths.ts';

export function globalConfFlag({ globalFile }: ClusterConfig, name: string): string[] {
  return globalFile === DEFAULT_GLOBAL_CONF ? [] : [`${name}=${globalFile}`];
}

export function ownCommand(config: ClusterConfig, name: string, ...more: string[]): string {
  const flags = ['--config-dir', dirname(config.file), ...globalConfFlag(config, '--global-conf')];
  return quoteWords(['mha-exporter', name, ...flags, '--cluster', config.app, ...more]);
}
