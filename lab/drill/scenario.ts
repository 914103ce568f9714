import { type Flavour, versionOf } from '../installation.ts';
import { type Change, MODES, type Mode } from './change.ts';
import { FAULTS } from './faults.ts';
import { NEEDS } from './needs.ts';
import { SETTINGS } from './settings.ts';

/** A change, and the replicas that it applies to. db1 is the master. */
export interface Use {
  readonly name: string;
  readonly on: readonly string[];
}

/**
 * What the replicas have when the master dies: everything (level), whatever the load left them (abrupt),
 * all but the last commit on one of them (uneven) or on all of them (tail), or half a transaction (torn).
 */
export const DEATHS = ['level', 'abrupt', 'uneven', 'tail', 'torn'] as const;

export interface Scenario {
  readonly mode: Mode;
  /** The mode's own, unless the word mysql9 asks for that server. */
  readonly flavour: Flavour;
  readonly replicas: number;
  readonly settings: readonly Use[];
  readonly faults: readonly Use[];
  readonly load: boolean;
  readonly death: Use;
  readonly hostGone: boolean;
}

export const serverName = (position: number): string => `db${position + 1}`;
export const flavourOf = (mode: Mode): Flavour => (mode === 'mariadb' ? 'mariadb' : 'mysql');
export const replicaNames = (count: number): string[] => Array.from({ length: count }, (_, at) => serverName(at + 1));
export const changeOf = ({ name }: Use): Change => (SETTINGS[name] ?? FAULTS[name]) as Change;

const describeUse = ({ name, on }: Use): string => (on.length > 0 ? `${name}@${on.join(',')}` : name);

/** Such as "mysql-gtid candidate@db2 read-lock@db2 uneven@db3 host-gone". `parseScenario` reads it back. */
export function describeScenario(scenario: Scenario): string {
  const { mode, flavour, replicas, settings, faults, load, death, hostGone } = scenario;
  const words = [
    mode,
    flavour === 'mysql9' && flavour,
    replicas !== 2 && `replicas=${replicas}`,
    ...[...settings, ...faults].map(describeUse),
    load && 'load',
    describeUse(death),
    hostGone && 'host-gone',
  ];
  return words.filter(Boolean).join(' ');
}

/** Undefined when its server has all that the scenario needs. */
export function whyUnplayable({ flavour, settings, faults }: Scenario): string | undefined {
  for (const use of [...settings, ...faults]) {
    const { needs } = changeOf(use);
    if (needs && !NEEDS[needs].isMet(flavour))
      return `${use.name} cannot be played: MySQL ${versionOf(flavour).text} ${NEEDS[needs].lack}`;
  }
  return undefined;
}

export function parseScenario(text: string): Scenario {
  const [first, ...words] = text.trim().split(/\s+/);
  const fail = (problem: string): never => {
    throw new Error(`"${text}": ${problem}. --list shows the words.`);
  };
  const mode = MODES.find((each) => each === first) ?? fail(`start with one of ${MODES.join(', ')}`);
  const flavour = words.includes('mysql9') ? 'mysql9' : flavourOf(mode);
  if (flavour === 'mysql9' && mode === 'mariadb') fail('mysql9 does not apply to mariadb');
  const replicas = Number(/ replicas=([2-4])(?: |$)/.exec(text)?.[1] ?? 2);
  const [settings, faults]: [Use[], Use[]] = [[], []];
  let death: Use = { name: 'level', on: [] };
  for (const word of words.filter((each) => !/^(mysql9|load|host-gone|replicas=[2-4])$/.test(each))) {
    const [name = '', ...on] = word.split(/[@,]/);
    const use = { name, on };
    const isDeath = DEATHS.some((each) => each === name);
    if (isDeath) death = use;
    else if (Object.hasOwn(SETTINGS, name)) settings.push(use);
    else if (Object.hasOwn(FAULTS, name)) faults.push(use);
    else fail(`${name} is no setting, fault or way of dying`);
    const wanted = isDeath ? Number(name === 'uneven') : changeOf(use).replicas;
    const known = replicaNames(replicas);
    if (on.length !== wanted || !on.every((each) => known.includes(each)))
      fail(`${name} takes ${wanted} of ${known.join(', ')}`);
    if (!isDeath && !(changeOf(use).modes ?? MODES).includes(mode)) fail(`${name} does not apply to ${mode}`);
  }
  return {
    mode,
    flavour,
    replicas,
    settings,
    faults,
    load: words.includes('load'),
    death,
    hostGone: words.includes('host-gone'),
  };
}
