import type { Collector, ServerRead, ServerReading } from '../mysql/collectors/collector.ts';
import { resultOf } from '../mysql/collectors/collector.ts';
import type { Deadline } from '../support/deadline.ts';
import type { Fleet } from './fleet.ts';
import { memberTarget, standaloneTarget, type Target } from './server-access.ts';
import { SHORTAGE_WORDS } from './troubles.ts';

export interface NamedTarget extends Target {
  /** Null for a server outside MHA. */
  readonly cluster: string | null;
}

export interface Targets {
  readonly targets: readonly NamedTarget[];
  /** Why servers may be missing from the list. */
  readonly gaps: readonly string[];
}

/** For the commands that choose for themselves what to read from which server. */
export async function listTargets(fleet: Fleet): Promise<Targets> {
  const { standalone } = fleet.options;
  const { configs, skipped, settings } = await fleet.configs();
  const members = configs.flatMap((config) => {
    const { monitoring, heartbeat } = settings.of(config);
    return config.servers.map((server) => ({ ...memberTarget(server, monitoring), heartbeat, cluster: config.name }));
  });
  return {
    targets: [...members, ...standalone.map((server) => ({ ...standaloneTarget(server), cluster: null }))],
    gaps: [
      ...skipped.filter(({ isError }) => isError).map(({ file, reason }) => `${file}: ${reason}`),
      ...configs
        .filter(({ servers }) => servers.length === 0)
        .map(({ problems, file }) => problems[0]?.message ?? file),
    ],
  };
}

export type Outcome<T> = { readonly data: T } | { readonly error: string; readonly failure: ServerReading['failure'] };

/** Runs one piece of reading on a server's kept connection, with the deadline and back-off of any other. */
export async function readFrom<T>(
  fleet: Fleet,
  target: Target,
  deadline: Deadline,
  work: ServerRead<T> & Pick<Collector<T>, 'grants'>,
): Promise<Outcome<T>> {
  const collector: Collector<T> = {
    name: 'request',
    description: '',
    isDefault: false,
    grants: work.grants,
    read: work.read,
  };
  const { access } = fleet;
  const { reading, shortage } = await access.limiter.run(deadline, () => access.read(target, [collector], deadline));
  if (!reading) return { error: SHORTAGE_WORDS[shortage ?? 'time'], failure: null };
  const result = resultOf(reading, collector);
  return result?.ok ? { data: result.data } : { error: result?.error ?? 'no answer', failure: reading.failure };
}
