import { join } from 'node:path';
import { join as shellWords, split } from 'shlex';
import { cronWord, doubleQuoted, icingaString, nagiosWord, unitArgument, unitValue } from './quoting.ts';
import { FOLDER_SEPARATOR, type Site } from './site.ts';

/** The shipped files are valid as they are, and name this folder. */
export const SHIPPED_CONFIG_DIR = '/etc/mha';

type Renderer = (text: string, site: Site) => string;

function folderFlags({ configDirs }: Site): string[] {
  return (configDirs.length > 0 ? configDirs : [SHIPPED_CONFIG_DIR]).flatMap((folder) => ['--config-dir', folder]);
}

/** In one pass, so that no path is searched again for what it replaces. */
function commandLines(quote: (word: string) => string): Renderer {
  return (text, site) =>
    text.replace(/(?:\/usr\/local\/bin\/)?mha-exporter(?= check | preflight )|--config-dir \/etc\/mha/g, (found) =>
      (found.startsWith('--') ? folderFlags(site) : site.command).map(quote).join(' '),
    );
}

const telegraf: Renderer = (text, site) => {
  const complete = (words: string[]): string[] => [...site.command, ...words.slice(1, -2), ...folderFlags(site)];
  return text.replace(/\["mha-exporter[^\]]*\]/g, (list) => {
    const words: string[] = JSON.parse(list);
    const items = words.length > 1 ? complete(words) : [shellWords(complete(split(words[0] ?? '')))];
    return `[${items.map(doubleQuoted).join(', ')}]`;
  });
};

/** The folders go in a variable where they can, so that /etc/default/mha-exporter still overrides them. */
const exporterUnit: Renderer = (text, site) =>
  text.replace(/^ExecStart=\/usr\/bin\/env mha-exporter (\w+)$/m, (_, subcommand: string) => {
    const needsFlags = site.configDirs.some((folder) => FOLDER_SEPARATOR.test(folder));
    const words = ['/usr/bin/env', ...site.command, subcommand, ...(needsFlags ? folderFlags(site) : [])];
    const start = `ExecStart=${words.map(unitArgument).join(' ')}`;
    if (needsFlags || site.configDirs.length === 0) return start;
    return `${start}\nEnvironment=${unitValue(`MHA_EXPORTER_CONFIG_DIR=${site.configDirs.join(':')}`)}`;
  });

const managerUnit: Renderer = (text, { configDirs: [folder = SHIPPED_CONFIG_DIR] }) =>
  text.replace('--conf=/etc/mha/%i.cnf', () =>
    unitArgument(`--conf=${join(folder, '%i.cnf')}`).replace(/%(%i\.cnf"?)$/, '$1'),
  );

const icinga: Renderer = (text, { command, configDirs }) =>
  text.replace(/"\/usr\/local\/bin\/mha-exporter"|\[ \]/g, (found) =>
    found === '[ ]'
      ? ['[', configDirs.map(icingaString).join(', '), ']'].join(' ')
      : command.map(icingaString).join(', '),
  );

const RENDERERS: Readonly<Record<string, Renderer>> = {
  'cron/mha-preflight': commandLines(cronWord),
  'nagios/commands.cfg': commandLines(nagiosWord),
  'nagios/icinga2.conf': icinga,
  'systemd/masterha-manager@.service': managerUnit,
  'systemd/mha-exporter.service': exporterUnit,
  'systemd/mha-preflight.service': exporterUnit,
  'telegraf/mha-exec.conf': telegraf,
  'telegraf/mha-execd.conf': telegraf,
  'telegraf/mha-only.conf': telegraf,
};

/** A shipped file, with this host's paths in it. */
export function render(file: string, shipped: Buffer, site: Site): Buffer {
  const renderer = RENDERERS[file];
  return renderer ? Buffer.from(renderer(shipped.toString(), site)) : shipped;
}
