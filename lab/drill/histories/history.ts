// A history in words, such as "mysql-gtid servers=2 durable / failover tail stop=opening / restore new-uuid".
import { MODES, type Mode } from '../change.ts';

/** A word alone has the value ''. */
export type Traits = Readonly<Record<string, string>>;

export interface HistoryEvent {
  readonly name: EventName;
  readonly traits: Traits;
}

export interface History {
  readonly mode: Mode;
  readonly site: Traits;
  readonly events: readonly HistoryEvent[];
}

/** MHA is stopped just before it would log a line that matches. A step that its mode lacks never comes. */
export const FAILOVER_STEPS = {
  fencing: 'Phase 2: Dead Master Shutdown Phase\\.\\.',
  comparing: 'Phase 3\\.1',
  choosing: 'New master is',
  applying: 'Executing command: apply_diff|Slave started',
  applied: "Applying log files succeeded|Getting new master's binlog",
  address: 'Executing master IP activate',
  opening: 'Setting read_only=0',
  replicas: 'Phase 4: ',
  repointing: 'Executed CHANGE MASTER',
  cleanup: 'Phase 5',
} as const;

export const SWITCH_STEPS = {
  locking: 'Locking all tables',
  waiting: "Getting new master's binlog",
  opening: 'Setting read_only=0',
  replicas: 'Switching slaves in parallel',
  repointing: 'Executed CHANGE MASTER',
  'old-master': 'Unlocking all tables',
  cleanup: 'Phase 5',
} as const;

const FLAG = [''];
const PICK = ['0', '1', '2'];
const CUT = ['nothing', 'log', 'tables'];

export const SITE_WORDS = {
  servers: ['2', '3', '4'],
  durable: FLAG,
  'read-only-at-start': FLAG,
  'bare-hooks': FLAG,
  'no-manager-log': FLAG,
  'remove-dead-conf': FLAG,
  'ignore-fail': FLAG,
  persist: FLAG,
  'no-log-slave-updates': FLAG,
  statements: FLAG,
  'last-is-candidate': FLAG,
};

export const EVENT_WORDS = {
  failover: {
    by: ['us', 'hand', 'prompt'],
    death: ['tail', 'uneven', 'shutdown', 'replica-down'],
    'power-loss': CUT,
    stop: Object.keys(FAILOVER_STEPS),
    signal: ['TERM'],
    unattended: FLAG,
  },
  switch: { by: ['hand'], to: PICK, away: FLAG, stop: Object.keys(SWITCH_STEPS), signal: ['INT'] },
  restart: { of: ['master', ...PICK], crash: FLAG, 'power-loss': CUT },
  restore: { of: PICK, backup: ['0', '1', '2', '3', '4', '5'], 'new-uuid': FLAG, unattended: FLAG },
  stray: { on: PICK },
  'scheduled-event': {},
} satisfies Record<string, Record<string, readonly string[]>>;

export type EventName = keyof typeof EVENT_WORDS;

const wordsOf = (traits: Traits): string[] =>
  Object.entries(traits).map(([word, value]) => (value ? `${word}=${value}` : word));

export const describeEvent = ({ name, traits }: HistoryEvent): string => [name, ...wordsOf(traits)].join(' ');

export function describeHistory({ mode, site, events }: History): string {
  return [[mode, ...wordsOf(site)].join(' '), ...events.map(describeEvent)].join(' / ');
}

export function parseHistory(text: string): History {
  const fail = (problem: string): never => {
    throw new Error(`"${text}": ${problem}. --list shows the words.`);
  };
  const traitsOf = (words: readonly string[], known: Record<string, readonly string[]>): Traits =>
    Object.fromEntries(
      words.map((word) => {
        const [name = '', value = ''] = word.split('=');
        return Object.hasOwn(known, name) && known[name]?.includes(value)
          ? [name, value]
          : fail(`${word} does not fit there`);
      }),
    );
  const [[first, ...site] = [], ...parts] = text.split('/').map((part) => part.trim().split(/\s+/));
  const events = parts.map(([name = '', ...words]): HistoryEvent => {
    if (!Object.hasOwn(EVENT_WORDS, name)) fail(`${name} is no event`);
    return { name: name as EventName, traits: traitsOf(words, EVENT_WORDS[name as EventName]) };
  });
  const mode = MODES.find((each) => each === first) ?? fail(`start with one of ${MODES.join(', ')}`);
  return { mode, site: traitsOf(site, SITE_WORDS), events };
}

export function listHistoryWords(): string[] {
  const list = (known: Record<string, readonly string[]>): string =>
    Object.entries(known)
      .map(([word, values]) => (values === FLAG ? word : `${word}=${values.join('|')}`))
      .join(', ');
  const events = Object.entries(EVENT_WORDS).map(([name, known]) => `  / ${name} ${list(known)}`.trimEnd());
  return ['Histories:', `  A mode, and then: ${list(SITE_WORDS)}`, ...events];
}
