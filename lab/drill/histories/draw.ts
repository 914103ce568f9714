import type { Mode } from '../change.ts';
import { Dice } from '../dice.ts';
import { EVENT_WORDS, type EventName, type History, type HistoryEvent, type Traits } from './history.ts';

const MODES: readonly Mode[] = [
  'mysql-gtid',
  'mysql-gtid',
  'mysql-gtid',
  'mysql-positions',
  'mysql-positions',
  'mariadb',
];
const GENTLE_EVENTS: readonly EventName[] = ['failover', 'failover', 'switch', 'switch', 'restart'];
const ALL_EVENTS: readonly EventName[] = [
  ...GENTLE_EVENTS,
  'failover',
  'failover',
  'restart',
  'restore',
  'stray',
  'scheduled-event',
];
const AFTER_A_FAILOVER: readonly EventName[] = [...ALL_EVENTS, 'restore', 'restore', 'stray'];
/** Without them, hardly any history would be free of damage, and refusing everything would pass. */
const GENTLE_SHARE = 0.3;

/** True is the word alone, and false leaves it out. */
function traits(drawn: Record<string, string | boolean>): Traits {
  return Object.fromEntries(
    Object.entries(drawn).flatMap(([word, value]) => (value === false ? [] : [[word, value === true ? '' : value]])),
  );
}

function drawSite(dice: Dice, mode: Mode): Traits {
  return traits({
    servers: dice.pick(['2', '2', '3', '3', '3', '4']),
    durable: dice.chance(0.5),
    'read-only-at-start': dice.chance(0.4),
    'bare-hooks': dice.chance(0.3),
    'no-manager-log': dice.chance(0.1),
    'remove-dead-conf': dice.chance(0.2),
    'ignore-fail': dice.chance(0.25),
    persist: mode !== 'mariadb' && dice.chance(0.25),
    'no-log-slave-updates': mode !== 'mysql-gtid' && dice.chance(0.2),
    statements: dice.chance(0.25),
    'last-is-candidate': dice.chance(0.3),
  });
}

function drawTraits(dice: Dice, name: EventName, index: number, isGentle: boolean): Traits {
  const maybe = (chance: number, values: readonly string[]): string | false => dice.chance(chance) && dice.pick(values);
  const harsh = (chance: number, values: readonly string[]): string | false => !isGentle && maybe(chance, values);
  const { failover, switch: online, restart, restore, stray } = EVENT_WORDS;
  const stop = harsh(0.45, name === 'failover' ? failover.stop : online.stop);
  const draws: Record<EventName, () => Record<string, string | boolean>> = {
    failover: () => ({
      by: maybe(0.5, ['us', 'us', 'hand', 'hand', 'prompt']),
      death: isGentle ? maybe(0.4, ['uneven', 'shutdown']) : maybe(0.65, ['tail', ...failover.death]),
      'power-loss': harsh(0.3, failover['power-loss']),
      stop,
      signal: !!stop && maybe(0.4, failover.signal),
      unattended: dice.chance(0.5),
    }),
    switch: () => ({
      by: maybe(0.6, online.by),
      to: dice.pick(online.to),
      away: dice.chance(0.15),
      stop,
      signal: !!stop && maybe(0.5, online.signal),
    }),
    restart: () => {
      const of = dice.pick(['master', ...restart.of]);
      return {
        of,
        crash: !isGentle && dice.chance(0.3),
        'power-loss': of !== 'master' && harsh(0.35, restart['power-loss']),
      };
    },
    restore: () => ({
      of: dice.pick(restore.of),
      backup: dice.pick(restore.backup.slice(0, Math.max(1, index))),
      'new-uuid': dice.chance(0.4),
      unattended: dice.chance(0.5),
    }),
    stray: () => ({ on: dice.pick(stray.on) }),
    'scheduled-event': () => ({}),
  };
  return traits(draws[name]());
}

export function drawHistory(seed: number): History {
  const dice = new Dice(seed);
  const mode = dice.pick(MODES);
  const site = drawSite(dice, mode);
  const isGentle = dice.chance(GENTLE_SHARE);
  const events: HistoryEvent[] = [];
  for (const count = dice.pick([3, 3, 4, 4, 5, 6]); events.length < count; ) {
    const name = dice.pick(
      isGentle ? GENTLE_EVENTS : events.at(-1)?.name === 'failover' ? AFTER_A_FAILOVER : ALL_EVENTS,
    );
    events.push({ name, traits: drawTraits(dice, name, events.length, isGentle) });
  }
  return { mode, site, events };
}
