import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { writeFileAtomically } from '../support/atomic-file.ts';
import { decodeAs, decodeText, lastForeignLine } from '../support/encoding.ts';
import { fileErrorText, isMissing, messageOf, UsageError } from '../support/errors.ts';
import { readSmallFile } from '../support/files.ts';
import { overwriteInPlace } from '../support/in-place.ts';
import { LIMITS } from '../support/limits.ts';
import { codePageNotice } from './code-page.ts';
import { compile, compileSet } from './expression.ts';
import { STATUS_STYLES, type StatusStyle } from './tables/status.ts';
import { COLOURS, type ColourRule } from './tables/table.ts';

const FORMAT_VERSION = 1;

/** Lists of column ids are text with spaces, as they are typed. */
export interface TableSettings {
  columns?: string;
  sort?: string;
  groupBy?: string;
  /** Expressions by name. */
  filters?: Record<string, string>;
  customColumns?: Record<string, string>;
  colours?: ColourRule[];
}

export interface Settings {
  intervalSeconds: number;
  isIncremental: boolean;
  commandPrefix: string;
  statusStyle: StatusStyle;
  variableSet: string;
  variableSets: Record<string, string>;
  tables: Record<string, TableSettings>;
  plugins: string[];
}

const defaults = (): Settings => ({
  intervalSeconds: 2,
  isIncremental: false,
  commandPrefix: 'Com_',
  statusStyle: 'list',
  variableSet: 'general',
  variableSets: {},
  tables: {},
  plugins: [],
});

export const isValidInterval = (seconds: number): boolean => seconds >= 0.1 && seconds <= 86_400;

export function defaultSettingsPath(): string {
  return join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'mha-exporter', 'top.json');
}

function validate(settings: Settings): void {
  const kindOf = (value: unknown): string => (value === null ? 'null' : Array.isArray(value) ? 'list' : typeof value);
  for (const [key, value] of Object.entries(defaults())) {
    if (kindOf(settings[key as keyof Settings]) !== kindOf(value))
      throw new Error(`${key} has to be a ${kindOf(value)}`);
  }
  if (!isValidInterval(settings.intervalSeconds)) throw new Error('intervalSeconds has to be between 0.1 and 86400');
  if (!STATUS_STYLES.includes(settings.statusStyle))
    throw new Error(`statusStyle has to be one of ${STATUS_STYLES.join(', ')}`);
  Object.values(settings.variableSets).forEach(compileSet);
  for (const [
    id,
    { filters = {}, customColumns = {}, colours = [], columns = '', sort = '', groupBy = '' },
  ] of Object.entries(settings.tables)) {
    [...Object.values(filters), ...Object.values(customColumns), ...colours.map(({ when }) => when)].forEach(compile);
    if (![columns, sort, groupBy].every((list) => typeof list === 'string'))
      throw new Error(`columns, sort and groupBy of ${id} have to be text`);
    if (!colours.every(({ colour }) => COLOURS.includes(colour)))
      throw new Error(`the colours of ${id} have to be among ${COLOURS.join(', ')}`);
  }
}

function parseJson(text: string, isMisread: boolean): Record<string, unknown> | null {
  if (text.trim() === '') throw new Error('it is empty');
  try {
    return JSON.parse(text);
  } catch (error) {
    // JSON's own message quotes the file, and an innotop config named here by mistake holds passwords.
    const position = /at position (\d+)/.exec(messageOf(error))?.[1];
    const place = position ? ` at line ${text.slice(0, Number(position)).split(/\r\n?|\n/).length}` : '';
    const hint = isMisread ? 'and not UTF-8; --encoding names a code page' : 'which has no comments or trailing commas';
    throw new Error(`it is not JSON${place}, ${hint}`);
  }
}

export interface StoredSettings {
  readonly stored: Settings;
  /** Set when the file's code page is unknown. Saving would then spoil its text for good. */
  readonly whyNotSaved?: string;
}

/** A file that cannot be used stops the program, and so is never overwritten. */
export function readSettings(path: string, codePage?: string): StoredSettings {
  try {
    const { bytes } = readSmallFile(path, LIMITS.configFileBytes);
    const line = lastForeignLine(bytes);
    const text = line && codePage ? decodeAs(bytes, codePage) : decodeText(bytes);
    const isMisread = !!line && !codePage;
    const { formatVersion, ...stored } = parseJson(text, isMisread) ?? {};
    if (formatVersion !== FORMAT_VERSION)
      throw new Error(
        `its formatVersion is ${JSON.stringify(formatVersion)}, and this release reads ${FORMAT_VERSION}`,
      );
    const settings = { ...defaults(), ...stored };
    validate(settings);
    if (!isMisread) return { stored: settings };
    return { stored: settings, whyNotSaved: codePageNotice(path, line, 'it may be misread and no setting is saved') };
  } catch (error) {
    if (isMissing(error)) return { stored: defaults() };
    throw new UsageError(
      `${path}: the settings cannot be used: ${fileErrorText(error)}. Correct the file, or name another with --config.`,
    );
  }
}

export function writeSettings(path: string, settings: Settings): void {
  const text = `${JSON.stringify({ formatVersion: FORMAT_VERSION, ...settings }, null, 2)}\n`;
  if (existsSync(path)) overwriteInPlace(path, text);
  else writeFileAtomically(path, text);
}
