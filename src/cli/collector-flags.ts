import { type Command, InvalidArgumentError, type Option } from 'commander';
import { COLLECTORS } from '../fleet/collectors.ts';
import type { OptionDefinition, OptionValue } from '../mysql/collectors/tuning.ts';
import { flagOf, type Tuning } from '../mysql/collectors/tuning.ts';
import { option, positiveDurationMs } from './common-flags.ts';

type Parser = (text: string, earlier?: OptionValue) => OptionValue;

function wholeNumber(least: number): Parser {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Write a whole number, ${least} or more.`);
  };
}

const seconds: Parser = (text) => positiveDurationMs(text) / 1000;

function parserFor({ default: usual, isList }: OptionDefinition): Parser | undefined {
  if (isList) return (text, earlier) => (earlier ? `${earlier},${text}` : text);
  if (typeof usual === 'boolean') return undefined;
  return typeof usual === 'number' ? wholeNumber(0) : String;
}

/** Each flag by its name, with no parser if it is a switch. */
function allFlags(): Map<string, Parser | undefined> {
  const flags = new Map<string, Parser | undefined>();
  const addLimits = (prefix: string, isCostly = false): void => {
    flags.set(`${prefix}.max_series`, wholeNumber(1));
    if (isCostly) flags.set(`${prefix}.interval`, seconds).set(`${prefix}.timeout`, seconds);
  };
  addLimits('collect', true);
  for (const { name, aliases = [], options = {}, limits, isCostly } of COLLECTORS) {
    for (const word of [name, ...aliases]) flags.set(`collect.${word}`, undefined);
    if (limits) addLimits(`collect.${name}`, isCostly);
    for (const [key, each] of Object.entries(options)) flags.set(flagOf(name, key, each), parserFor(each));
  }
  flags.set('collect.heartbeat.database', String).set('collect.heartbeat.table', String);
  return flags.set('collect.heartbeat.utc', undefined);
}

/** mysqld_exporter's spellings of --heartbeat-table and --heartbeat-utc. */
function setHeartbeatFlags(command: Command, tuning: Tuning): void {
  const [database, table, isUtc] = ['database', 'table', 'utc'].map((key) => tuning[`collect.heartbeat.${key}`]);
  if (database !== undefined || table !== undefined)
    command.setOptionValue('heartbeatTable', `${database ?? 'heartbeat'}.${table ?? 'heartbeat'}`);
  if (isUtc !== undefined) command.setOptionValue('heartbeatUtc', isUtc);
}

/** mysqld_exporter's flags. They are hundreds, so the help leaves them out. Their values gather in `tuning`. */
export function addCollectorFlags(command: Command): void {
  const tuning: Record<string, OptionValue> = {};
  const added = new Map<string, Option>();
  for (const [flag, parser] of allFlags()) {
    const created = parser ? option(`--${flag} <value>`, '').argParser(parser) : option(`--${flag}`, '');
    // Commander would take a variable that says "false" for the switch being on.
    if (!parser) created.envVar = undefined;
    command.addOption(created.hideHelp());
    if (!parser) command.addOption(command.createOption(`--no-${flag}`).hideHelp());
    added.set(flag, created);
  }
  command.setOptionValue('tuning', tuning).hook('preAction', () => {
    for (const [flag, created] of added) {
      const value = command.getOptionValue(created.attributeName());
      if (value !== undefined) tuning[flag] = value;
    }
    setHeartbeatFlags(command, tuning);
  });
}
