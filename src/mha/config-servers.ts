import { formatAddress } from '../support/address.ts';
import { UsageError } from '../support/errors.ts';
import { LIMITS } from '../support/limits.ts';
import { shorten } from '../support/text.ts';
import type { ConfigFile } from './config-files.ts';
import { applyLayer, checkEntries, isInherited, isTrue, type Settings } from './config-parameters.ts';
import { type Entry, NO_SECTION, type Section } from './config-syntax.ts';
import { type FileProblem, type Place, problem } from './file-problem.ts';

type Entries = ReadonlyMap<string, Entry>;

export interface ServerConfig {
  readonly section: string;
  /** `host:port`, the server's name in every output. */
  readonly id: string;
  readonly hostname: string;
  readonly port: number;
  /** What MHA connects to: `ip` if set, or else the host name. */
  readonly connectTo: string;
  /** Every value as MHA holds it, passwords included. Never print this. */
  readonly settings: Settings;
  /** Absent for a section that is no longer in the file. */
  readonly header?: Place;
  /** The lines that those values come from, as they are written. Never print these either. */
  readonly entries?: Entries;
}

export interface ServerSections {
  readonly servers: readonly ServerConfig[];
  readonly binlogServers: readonly ServerConfig[];
  readonly problems: readonly FileProblem[];
}

/** By number if every name has one, otherwise as text. This order breaks ties between candidates. */
function inMhaOrder(sections: readonly Section[]): Section[] {
  const byName = sections.toSorted((a, b) => Buffer.compare(Buffer.from(a.name), Buffer.from(b.name)));
  const number = ({ name }: Section): number => Number(/\d+/.exec(name)?.[0]);
  return byName.some((section) => Number.isNaN(number(section)))
    ? byName
    : byName.sort((a, b) => number(a) - number(b));
}

/** What was meant, where a comment or a quote has become part of the value. */
const firstWord = (value: string | undefined): string => /[^\s"'#;]+/.exec(value?.slice(0, 255) ?? '')?.[0] ?? '';

function toServer(section: Section, defaults: Settings, defaultEntries: Entries): ServerConfig {
  const settings = applyLayer(section.entries, defaults);
  const hostname = firstWord(settings.hostname);
  const written = Number.parseInt(firstWord(settings.port), 10);
  const port = written > 0 && written <= 65_535 ? written : 3306;
  const connectTo = (isTrue(settings.ip) && firstWord(settings.ip)) || hostname;
  const header = { file: section.file, line: section.line };
  const entries = new Map([...[...defaultEntries].filter(([key]) => isInherited(key)), ...section.entries]);
  return {
    section: section.name,
    id: formatAddress(hostname, port),
    hostname,
    port,
    connectTo,
    settings,
    header,
    entries,
  };
}

export function readServerSections(file: ConfigFile, defaults: Settings, defaultEntries: Entries): ServerSections {
  const problems: FileProblem[] = [];
  const wholeFile = { file: file.path, line: null };
  const sections = [...file.sections.values()].filter(({ name }) => name !== 'server default');
  if (sections.length > LIMITS.serversPerCluster) {
    const text = `it has ${sections.length} sections, over the limit of ${LIMITS.serversPerCluster}. Split it.`;
    return { servers: [], binlogServers: [], problems: [problem('unread', wholeFile, text)] };
  }
  for (const section of sections) {
    if (section.name === NO_SECTION) {
      problems.push(problem('error', section, 'this key is outside any section. Put [server default] above it.'));
    } else if (!/^(server|binlog)[^ \t\f\v]/.test(section.name)) {
      const text = `MHA does not allow the section name [${shorten(section.name, 60)}].`;
      problems.push(problem('error', section, `${text} Use [server default], [serverN] or [binlogN].`));
    } else problems.push(...checkEntries(section.entries).slice(0, 50));
  }

  const isBinlog = ({ name }: Section): boolean => name.startsWith('binlog');
  const serverSections = sections.filter(
    (section) => /^server[^ \t\f\v]/.test(section.name) || (!isBinlog(section) && section.entries.has('hostname')),
  );
  const servers = new Map<string, ServerConfig>();
  const byAddress = new Map<string, ServerConfig>();
  for (const section of inMhaOrder(serverSections)) {
    const server = toServer(section, defaults, defaultEntries);
    if (!isTrue(server.hostname)) {
      problems.push(problem('error', section, `[${shorten(section.name, 60)}] has no hostname. Add hostname=.`));
      continue;
    }
    const address = `${server.connectTo} ${server.settings.port}`;
    const twin = byAddress.get(address);
    if (twin) {
      const text = `[${server.section}] and [${twin.section}] are the same server, ${server.id}. Remove one.`;
      problems.push(problem('error', section, text));
    }
    byAddress.set(address, server);
    if (!servers.has(server.id)) servers.set(server.id, server);
  }
  if (serverSections.length === 0) {
    problems.push(problem('error', wholeFile, 'it defines no server. Add a [server1] section with a hostname.'));
  }
  const binlogServers = inMhaOrder(sections.filter(isBinlog)).map((section) =>
    toServer(section, defaults, defaultEntries),
  );
  return { servers: [...servers.values()], binlogServers, problems };
}

/** The server that a user means by a name or an address. */
export function serverNamed(
  { servers, file }: { readonly servers: readonly ServerConfig[]; readonly file: string },
  name: string,
): ServerConfig {
  const [server, other] = servers.filter(({ id, hostname, connectTo }) => [id, hostname, connectTo].includes(name));
  if (server && !other) return server;
  const cause = server ? 'several servers' : 'no server';
  throw new UsageError(`${file} has ${cause} named ${name}. Give one of ${servers.map(({ id }) => id).join(', ')}.`);
}
