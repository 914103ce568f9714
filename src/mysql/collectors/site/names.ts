import type { Collector } from '../collector.ts';
import type { Entry } from './entry.ts';

/** Ours outside any collector, and those that Prometheus adds to a scrape. */
const RESERVED_METRIC = /^(mha_|process_|nodejs_|scrape_|mysql_exporter_|(up|mysql_up|mysql_down_reason)$)/;
const RESERVED_MEASUREMENT = /^(mha(_|$)|mysql_(server|collector)$)/;
const RESERVED_LABELS = ['mha_cluster', 'server', 'host', 'job', 'instance', 'le', 'quantile', 'time'];
const HISTOGRAM_PART = /_(bucket|sum|count)$/;

export function checkLabel(name: string, entry: Entry): string {
  if (RESERVED_LABELS.includes(name)) entry.fail(`has the name ${name}, which is reserved. Choose another`);
  return name;
}

/** Keeps the site's names apart from ours, and those of one query from another's. */
export class Names {
  private readonly ourMetrics: readonly RegExp[];
  private readonly ourMeasurements: ReadonlySet<string>;
  private readonly owners = new Map<string, string>();

  constructor(ours: readonly Collector<unknown>[]) {
    this.ourMetrics = ours
      .flatMap(({ metrics = [] }) => metrics)
      .map(({ name, type }) => name.replace(/<[^>]*>/g, '.+') + (type === 'histogram' ? '(_bucket|_sum|_count)?' : ''))
      .map((pattern) => new RegExp(`^${pattern}$`));
    this.ourMeasurements = new Set(ours.flatMap(({ measurements = {} }) => Object.keys(measurements)));
  }

  metric(name: string, query: string, entry: Entry, isHistogram = false): string {
    const isOurs = RESERVED_METRIC.test(name) || this.ourMetrics.some((pattern) => pattern.test(name));
    if (isOurs) entry.fail(`gives the metric ${name}, which is reserved for the exporter. Choose another name`);
    if (this.owners.has(`histogram ${name.replace(HISTOGRAM_PART, '')}`))
      entry.fail(`gives the metric ${name}, which belongs to a histogram. Choose another name`);
    for (const suffix of isHistogram ? ['', '_bucket', '_sum', '_count'] : [''])
      this.claim(`metric ${name}${suffix}`, query, entry, isHistogram);
    if (isHistogram) this.owners.set(`histogram ${name}`, query);
    return name;
  }

  measurement(name: string, query: string, entry: Entry): string {
    if (RESERVED_MEASUREMENT.test(name) || this.ourMeasurements.has(name))
      entry.fail(`gives the measurement ${name}, which is reserved for the exporter. Choose another name`);
    this.claim(`measurement ${name}`, query, entry, false);
    return name;
  }

  /** A query with a fault gives nothing, and so takes no name from the others. */
  release(query: string): void {
    for (const [name, owner] of this.owners) if (owner === query) this.owners.delete(name);
  }

  private claim(name: string, query: string, entry: Entry, isExclusive: boolean): void {
    const owner = this.owners.get(name);
    if (owner !== undefined && (owner !== query || isExclusive))
      entry.fail(`gives the ${name}, which the query ${owner} has already. Choose another name`);
    this.owners.set(name, query);
  }
}
