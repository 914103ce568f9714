import { basename } from 'node:path';
import type { ClusterConfig } from './config.ts';
import { commandWords } from './hooks/command.ts';

export interface SecondaryCheck {
  /** Those from which it looks at the master. */
  readonly hosts: readonly string[];
  readonly port?: string;
  readonly timeout?: string;
  readonly options?: string;
}

/** `-p` could be `--ping_type` too, so it takes two letters. */
const FLAGS = [
  ['secondary_host', 1],
  ['port', 2],
  ['timeout', 1],
  ['options', 1],
] as const;

/** The flags of masterha_secondary_check. Undefined for any other script. */
export function secondaryCheckOf(command: string | undefined): SecondaryCheck | undefined {
  const words = commandWords(command ?? '') ?? [];
  const program = words.findIndex((word) => basename(word).startsWith('masterha_secondary_check'));
  if (program < 0) return undefined;
  const hosts: string[] = [];
  const others: Record<string, string> = {};
  for (let at = program + 1; at < words.length; at++) {
    // As Getopt::Long reads it: after -, -- or +, in any case, and cut short anywhere.
    const [, typed = '', given] = /^(?:--?|\+)(\w+)(?:=(.*))?$/s.exec(words[at] ?? '') ?? [];
    const [name] = FLAGS.find(([flag, least]) => typed.length >= least && flag.startsWith(typed.toLowerCase())) ?? [];
    const value = name && (given ?? words[++at]);
    if (!name || !value) continue;
    if (name === 'secondary_host') hosts.push(value);
    else others[name] = value;
  }
  return { ...others, hosts };
}

export function secondaryHosts(command: string | undefined): readonly string[] {
  return secondaryCheckOf(command)?.hosts ?? [];
}

/** The names to look up, to tell whether a secondary check or a binlog server shares a host with a server. */
export function namesToCompare({ servers, binlogServers }: ClusterConfig): string[] {
  const hosts = [...new Set(servers.map(({ settings }) => settings.secondary_check_script))].flatMap(secondaryHosts);
  return hosts.length + binlogServers.length === 0 ? [] : [...hosts, ...servers.map(({ hostname }) => hostname)];
}

/**
 * What becomes of the secondary check when MHA puts this text, unescaped, in the middle of its command line.
 * - `fails`: the shell rejects the line, or takes the rest of it for a program that does not exist.
 * - `unsure`: it depends on the files and programs that the text happens to name.
 */
export function effectOnShell(text: string): 'none' | 'unsure' | 'fails' {
  let isUnsure = false;
  const bare = text
    .replace(/\\.|'[^']*'|"(?:\\.|[^"\\])*"|`[^`]*`|\$\([^()]*\)|\$\{[^}]*\}/gs, (part) => {
      isUnsure ||= /^[`$]|^".*(`|\$[({])/s.test(part);
      return '_';
    })
    .replace(/([ \t])#.*/s, '$1');
  // A comment swallows the rest of the line, and with it the program that would not be found.
  if (/[;&|<>()]#/.test(bare)) return 'unsure';
  if (/['"`()]|\$\{/.test(bare)) return isUnsure ? 'unsure' : 'fails';
  const operator = /[;&|<>]+/.exec(bare)?.[0];
  if (operator === undefined) return isUnsure ? 'unsure' : 'none';
  const lastCommand = bare.split(/[;&|]/).at(-1) ?? '';
  const mayPass = isUnsure || /\|\||[<>]/.test(bare) || /^\s*(true|echo|:|exit|!)(\s|$)/.test(lastCommand);
  return mayPass ? 'unsure' : 'fails';
}
