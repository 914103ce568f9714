import { quote } from 'shlex';

/** For TOML too. No word holds a control character. */
export const doubleQuoted = (word: string): string => `"${word.replace(/["\\]/g, '\\$&')}"`;

/** A word of an Environment= line, where systemd expands % alone. */
export function unitValue(word: string): string {
  return (/^[\w/.,:=@+%-]+$/.test(word) ? word : doubleQuoted(word)).replaceAll('%', '%%');
}

export const unitArgument = (word: string): string => unitValue(word).replaceAll('$', () => '$$');

/** Crons and Nagios differ on what a backslash escapes, but all leave one before a quote alone. */
const shellWord = (word: string): string => quote(word).replaceAll('\\', "\\''");

export const cronWord = (word: string): string => shellWord(word).replaceAll('%', '\\%');

export const nagiosWord = (word: string): string =>
  shellWord(word)
    .replaceAll('$', () => '$$')
    .replaceAll(';', '\\;');

export const icingaString = (word: string): string => doubleQuoted(word).replaceAll('$', () => '$$');
