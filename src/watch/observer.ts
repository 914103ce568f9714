import { wasMissed } from '../facts/server.ts';
import { parseCollectors } from '../fleet/collectors.ts';
import type { Fleet } from '../fleet/fleet.ts';
import type { ClusterSnapshot } from '../fleet/snapshot.ts';
import { listTargets, type NamedTarget, readFrom } from '../fleet/targets.ts';
import { SHORTAGE_WORDS } from '../fleet/troubles.ts';
import type { ReadContext } from '../mysql/collectors/collector.ts';
import { isFatal } from '../mysql/wire/failure.ts';
import { runChild } from '../support/child.ts';
import { Deadline } from '../support/deadline.ts';
import { messageOf, UsageError } from '../support/errors.ts';
import type { Log } from '../support/log.ts';
import { countingAge, preflightWords } from '../views/preflight-words.ts';
import type { Values } from './gauges.ts';
import type { Rule } from './rules.ts';

/** A rule's value at one place: this host, a cluster, or a server. */
export interface Observation {
  readonly rule: Rule;
  readonly cluster: string | null;
  readonly server: string | null;
  readonly value: number | string;
  readonly isCrossed: boolean;
}

export interface ObserverSettings {
  readonly vmstat: readonly string[];
  readonly setVars: string | undefined;
  readonly retryMs: number;
}

const VMSTAT_LIMIT_MS = 60_000;

async function readVmstat(command: readonly string[]): Promise<Map<string, number>> {
  const result = await runChild(command, { timeoutMs: VMSTAT_LIMIT_MS });
  if (result.ended !== 'exit') throw new Error(`${command[0]} ${result.cause}`);
  const rows = result.stdout
    .toString()
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/));
  if (rows.length < 3) throw new Error(`${command[0]} printed no table`);
  return new Map(rows[1]?.map((name, index) => [name, Number(rows.at(-1)?.[index])]));
}

/** Takes one value of every rule, wherever it applies. */
export class Observer {
  private readonly retryAt = new Map<string, number>();
  private readonly confirmed = new Set<Rule>();

  constructor(
    private readonly rules: readonly Rule[],
    private readonly fleet: Fleet,
    private readonly settings: ObserverSettings,
    private readonly warn: Log,
  ) {}

  /** Throws a UsageError for a status name that no server has, the first time that servers answer. */
  async observe(): Promise<Observation[]> {
    return (await Promise.all([this.observeHost(), this.observeClusters(), this.observeServers()])).flat();
  }

  private toObservations(rule: Rule, values: Values, cluster: string | null, server: string | null): Observation[] {
    const value = values.find(rule.isCrossedBy) ?? values[0];
    if (value !== undefined) return [{ rule, cluster, server, value, isCrossed: rule.isCrossedBy(value) }];
    this.warn(
      `${rule.text}: ${server ?? cluster ?? 'this host'} does not report this value, so the rule cannot trigger there`,
    );
    return [];
  }

  private async observeHost(): Promise<Observation[]> {
    let vmstat: Promise<Map<string, number>> | undefined;
    const observations: Observation[] = [];
    for (const rule of this.rules) {
      if (rule.gauge.scope !== 'host') continue;
      try {
        const values = await rule.gauge.read(() => (vmstat ??= readVmstat(this.settings.vmstat)));
        observations.push(...this.toObservations(rule, values, null, null));
        this.confirmed.add(rule);
      } catch (error) {
        if (!this.confirmed.has(rule))
          throw new UsageError(`--watch ${rule.text}: ${messageOf(error)}. Check --vmstat.`);
        this.warn(`${rule.text}: ${messageOf(error)}`);
      }
    }
    return observations;
  }

  private async observeClusters(): Promise<Observation[]> {
    const collectors = this.rules.flatMap(({ gauge }) => (gauge.scope === 'cluster' ? gauge.collector : []));
    if (collectors.length === 0) return [];
    const { clusters } = await this.fleet.read({ collectors: parseCollectors(collectors.join()) });
    if (clusters.length === 0) this.warn('no cluster was found, so the MHA rules cannot trigger');
    for (const { name, readiness } of clusters) {
      if (readiness && countingAge(readiness) === null)
        this.warn(`${name}: ${preflightWords(readiness)}; run \`mha-exporter preflight\``);
    }
    return clusters.filter(({ mha }) => !mha?.provisioning).flatMap((cluster) => this.observeCluster(cluster));
  }

  private observeCluster(cluster: ClusterSnapshot): Observation[] {
    const shortage = cluster.servers.find(wasMissed)?.shortage;
    if (shortage) this.warn(SHORTAGE_WORDS[shortage]);
    // No command may run because of our own overload.
    const lacksVerdict = shortage && cluster.readiness?.verdict === 'unknown';
    return this.rules.flatMap((rule) => {
      const { gauge } = rule;
      if (gauge.scope !== 'cluster' || (lacksVerdict && gauge.collector === 'readiness')) return [];
      return this.toObservations(rule, gauge.read(cluster), cluster.name, null);
    });
  }

  private async observeServers(): Promise<Observation[]> {
    if (!this.rules.some(({ gauge }) => gauge.scope === 'server')) return [];
    const { targets, gaps } = await listTargets(this.fleet);
    for (const gap of targets.length === 0 ? ['no server was found'] : gaps) this.warn(gap);
    const due = targets.filter(({ id }) => performance.now() >= (this.retryAt.get(id) ?? 0));
    const readings = (await Promise.all(due.map((target) => this.readServer(target)))).flat();
    for (const { rule, values } of readings) if (!(values instanceof UsageError)) this.confirmed.add(rule);
    return readings.flatMap(({ rule, values, target }) => {
      if (values instanceof UsageError && !this.confirmed.has(rule))
        throw new UsageError(`--watch ${rule.text}: ${values.message}`);
      return this.toObservations(rule, values instanceof UsageError ? [] : values, target.cluster, target.id);
    });
  }

  private async readServer(
    target: NamedTarget,
  ): Promise<{ rule: Rule; values: Values | UsageError; target: NamedTarget }[]> {
    const { setVars, retryMs } = this.settings;
    const read = async (
      context: ReadContext,
    ): Promise<{ rule: Rule; values: Values | UsageError; target: NamedTarget }[]> => {
      const { session } = context;
      if (setVars && !session.recall('set-vars'))
        session.remember('set-vars', await session.connection.query(`SET ${setVars}`));
      const readings = [];
      for (const rule of this.rules) {
        try {
          if (rule.gauge.scope === 'server') readings.push({ rule, values: await rule.gauge.read(context), target });
        } catch (error) {
          if (isFatal(error)) throw error;
          this.warn(`${rule.text}: ${target.id}: ${messageOf(error)}`);
        }
      }
      return readings;
    };
    const outcome = await readFrom(this.fleet, target, Deadline.in(this.fleet.options.timeoutMs), { read });
    if ('data' in outcome) return outcome.data;
    this.warn(`${target.id} cannot be read: ${outcome.error}`);
    if (outcome.failure) this.retryAt.set(target.id, performance.now() + retryMs);
    return [];
  }
}
