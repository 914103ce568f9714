import { homedir } from 'node:os';
import { join } from 'node:path';
import { writeFileAtomically } from '../support/atomic-file.ts';
import { decodeText } from '../support/encoding.ts';
import { fileErrorText, isMissing, UsageError } from '../support/errors.ts';
import { readSmallFile } from '../support/files.ts';
import { LIMITS } from '../support/limits.ts';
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

/** A file that cannot be used stops the program, and so is never overwritten. */
export function readSettings(path: string): Settings {
  try {
    const { formatVersion, ...stored } = JSON.parse(decodeText(readSmallFile(path, LIMITS.configFileBytes).bytes));
    if (formatVersion !== FORMAT_VERSION)
      throw new Error(
        `its formatVersion is ${JSON.stringify(formatVersion)}, and this release reads ${FORMAT_VERSION}`,
      );
    const settings = { ...defaults(), ...stored };
    validate(settings);
    return settings;
  } catch (error) {
    if (isMissing(error)) return defaults();
    // JSON's own message quotes the file, and an innotop config named here by mistake holds passwords.
    const cause = error instanceof SyntaxError ? 'it is not JSON' : fileErrorText(error);
    throw new UsageError(
      `${path}: the settings cannot be used: ${cause}. Correct the file, or name another with --config.`,
    );
  }
}

export function writeSettings(path: string, settings: Settings): void {
  writeFileAtomically(path, `${JSON.stringify({ formatVersion: FORMAT_VERSION, ...settings }, null, 2)}\n`);
}
