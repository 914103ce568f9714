import { basename } from 'node:path';
import type { ClusterConfig } from './config.ts';
import { commandWords } from './hooks/command.ts';

/** The hosts from which masterha_secondary_check looks at the master. None for any other script. */
export function secondaryHosts(command: string | undefined): string[] {
  const words = commandWords(command ?? '') ?? [];
  const program = words.findIndex((word) => basename(word).startsWith('masterha_secondary_check'));
  const hosts: string[] = [];
  for (let at = program + 1; program >= 0 && at < words.length; at++) {
    // As Getopt::Long reads it: after -, -- or +, in any case, and cut short anywhere.
    const [, name, value] = /^(?:--?|\+)(\w+)(?:=(.*))?$/s.exec(words[at] ?? '') ?? [];
    if (name && 'secondary_host'.startsWith(name.toLowerCase())) hosts.push(value ?? words[++at] ?? '');
  }
  return hosts.filter(Boolean);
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
