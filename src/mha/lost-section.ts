// The section of a server that was taken out of the config, as far as it can be known.
import { readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseAddress } from '../support/address.ts';
import { decodeMarked } from '../support/encoding.ts';
import { isWorldWritable, readSmallFile } from '../support/files.ts';
import { LIMITS } from '../support/limits.ts';
import type { ClusterConfig } from './config.ts';
import { applyLayer } from './config-parameters.ts';
import type { ServerConfig } from './config-servers.ts';
import { type Entry, parseConfig, type Section } from './config-syntax.ts';

export interface LostSection {
  readonly server: ServerConfig;
  /** May hold passwords. */
  readonly entries: ReadonlyMap<string, string>;
  /** The bytes of each `[name]` and `key=value` that comes from a file. MHA reads bytes, whatever their code page. */
  readonly savedAs: ReadonlyMap<string, Buffer>;
  /** The copy of the config that has it. Without one, all but the address is guessed. */
  readonly copy: string | null;
}

/** What one host's section says nothing about for another. */
const PERSONAL = /^(hostname|ip|port|ssh_host|ssh_ip|node_label|candidate_master|no_master|ignore_fail)$/;
const MOST_COPIES = 50;

type SavedSection = Section & Pick<LostSection, 'savedAs'>;
type NumberedLine = [Entry['line'], string];

function linesByNumber({ name, line, entries }: Section): NumberedLine[] {
  return [
    [line, `[${name}]`],
    ...[...entries].map(([key, entry]): NumberedLine => [entry.line, `${key}=${entry.value}`]),
  ];
}

function sectionsOf(file: string): SavedSection[] {
  const parse = (bytes: Buffer): Section[] => [...parseConfig(file, bytes).sections.values()];
  try {
    const { bytes } = readSmallFile(file, LIMITS.configFileBytes);
    const marked = decodeMarked(bytes);
    // Parsed a second time with one character a byte, which can be turned back without loss.
    const widened = Buffer.from((marked ? Buffer.from(marked.text) : bytes).toString('latin1'));
    const raw = new Map(parse(widened).flatMap(linesByNumber));
    return parse(bytes).map((section) => ({
      ...section,
      savedAs: new Map(
        linesByNumber(section).map(([line, text]) => [text, Buffer.from(raw.get(line) ?? '', 'latin1')]),
      ),
    }));
  } catch {
    return [];
  }
}

/** Beside the config and one folder down, newest first. A section can name scripts, so a stranger's file is no copy. */
function copiesOf({ file, app }: ClusterConfig): string[] {
  const list = (folder: string, isNested: boolean): { path: string; time: number }[] => {
    try {
      const owners = [0, statSync(file).uid];
      return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
        const path = join(folder, entry.name);
        if (entry.isDirectory() && !isNested) return list(path, true);
        if (!entry.isFile() || !entry.name.startsWith(app) || path === file) return [];
        const stats = statSync(path);
        return owners.includes(stats.uid) && !isWorldWritable(stats) ? [{ path, time: stats.mtimeMs }] : [];
      });
    } catch {
      return [];
    }
  };
  const newestFirst = list(dirname(file), false).sort((a, b) => b.time - a.time);
  return newestFirst.slice(0, MOST_COPIES).map(({ path }) => path);
}

function sharedEntries(sections: readonly Section[]): [string, Entry][] {
  return [...(sections[0]?.entries ?? [])].filter(
    ([key, { value }]) => !PERSONAL.test(key) && sections.every(({ entries }) => entries.get(key)?.value === value),
  );
}

export function findLostSection(config: ClusterConfig, id: string, formerName?: string): LostSection | undefined {
  const address = parseAddress(id, 3306);
  const [peer] = config.servers;
  if (!address || !peer) return undefined;
  const { host: hostname, port } = address;
  const present = sectionsOf(config.file);
  const isOurs = ({ name, entries }: Section): boolean =>
    name.startsWith('server') &&
    entries.get('hostname')?.value === hostname &&
    Number(entries.get('port')?.value ?? peer.port) === port;
  const copied = copiesOf(config).flatMap(sectionsOf).find(isOurs);
  const own = (value: string | number): Entry => ({ value: String(value), file: config.file, line: 0 });
  const peers = present.filter(({ name }) => config.servers.some(({ section }) => section === name));
  const entries =
    copied?.entries ?? new Map([['hostname', own(hostname)], ['port', own(port)], ...sharedEntries(peers)]);
  const numbered = Array.from({ length: present.length + 1 }, (_, index) => `server${index + 1}`);
  const section =
    [copied?.name, formerName, ...numbered].find((each) => each && !present.some(({ name }) => name === each)) ?? '';
  const inherited = Object.fromEntries(Object.entries(peer.settings).filter(([key]) => !PERSONAL.test(key)));
  const settings = applyLayer(entries, inherited);
  return {
    server: { section, id, hostname, port, connectTo: settings.ip || hostname, settings },
    entries: new Map([...entries].map(([key, { value }]) => [key, value])),
    savedAs: (copied ?? peers[0])?.savedAs ?? new Map(),
    copy: copied?.file ?? null,
  };
}
