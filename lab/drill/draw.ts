import { type Change, type Changes, MODES, type Mode } from './change.ts';
import { Dice } from './dice.ts';
import { FAULT_KINDS } from './faults.ts';
import { changeOf, flavourOf, replicaNames, type Scenario, type Use } from './scenario.ts';
import { SETTINGS } from './settings.ts';

const MYSQL_MODES: readonly Mode[] = ['mysql-gtid', 'mysql-gtid', 'mysql-positions'];
const REPLICA_COUNTS = [2, 2, 2, 3, 3, 4];
const FAULT_COUNTS = [0, 1, 1, 1, 2, 2, 3];
const SETTING_CHANCE = 0.2;
const MYSQL_9_CHANCE = 0.25;

/** What a change keeps to itself, so that no other undoes it or stands in the way of setting it up. */
export function claimsOf(use: Use): string[] {
  const { takes = [], takesInCluster = [] } = changeOf(use);
  const onReplicas = use.on.flatMap((replica) => [use.name, ...takes].map((what) => `${what} on ${replica}`));
  return [...new Set([...(use.on.length > 0 ? onReplicas : [use.name]), ...takesInCluster])];
}

/** Even seeds run Oracle MySQL and odd ones MariaDB, so that a run of seeds has half of each. */
export function drawScenario(seed: number): Scenario {
  const dice = new Dice(seed);
  const mode = seed % 2 === 0 ? dice.pick(MYSQL_MODES) : 'mariadb';
  const flavour = mode !== 'mariadb' && dice.chance(MYSQL_9_CHANCE) ? 'mysql9' : flavourOf(mode);
  const replicas = replicaNames(dice.pick(REPLICA_COUNTS));
  const claimed = new Set<string>();
  // The lab's 8.0 has no semi-sync. The draw asks no installation, so that a seed means the same everywhere.
  const fits = ([, { modes = MODES, needs }]: [string, Change]): boolean =>
    modes.includes(mode) && !(needs === 'semi-sync' && flavour === 'mysql');
  const add = (uses: Use[], [name, change]: [string, Change], among: readonly string[] = replicas): void => {
    const first = dice.pick(among);
    const use = { name, on: [first, dice.pick(replicas.filter((each) => each !== first))].slice(0, change.replicas) };
    if (claimsOf(use).some((claim) => claimed.has(claim))) return;
    for (const claim of claimsOf(use)) claimed.add(claim);
    uses.push(use);
  };

  const faults: Use[] = [];
  const weighted = FAULT_KINDS.flatMap((kind) => Array<Changes>(kind.weight).fill(kind.faults))
    .map((kind) => Object.entries(kind).filter(fits))
    .filter((kind) => kind.length > 0);
  for (const count = dice.pick(FAULT_COUNTS); faults.length < count; ) add(faults, dice.pick(dice.pick(weighted)));

  const settings: Use[] = [];
  // One replica stays eligible, or the manager would not start.
  const lacksLog = (name: string): boolean => faults.some((use) => use.name === 'no-log-bin' && use.on[0] === name);
  const eligible = dice.pick(replicas.filter((name) => !lacksLog(name)));
  if (!eligible) return drawScenario(seed + 2 ** 32);
  if (faults.some((use) => changeOf(use).needsMhaLogin)) claimed.add('monitoring-account');
  for (const entry of Object.entries(SETTINGS).filter(fits)) {
    const among = entry[0] === 'no-master' ? replicas.filter((name) => name !== eligible) : replicas;
    const tries = entry[1].replicas > 0 ? replicas.length : 1;
    for (let attempt = 0; attempt < tries; attempt++) if (dice.chance(SETTING_CHANCE)) add(settings, entry, among);
  }

  const load = dice.chance(0.5);
  const name = dice.pick([load ? 'abrupt' : 'level', 'level', 'uneven', 'uneven', 'tail']);
  const death = { name, on: name === 'uneven' ? [dice.pick(replicas)] : [] };
  return { mode, flavour, replicas: replicas.length, settings, faults, load, death, hostGone: dice.chance(0.4) };
}
