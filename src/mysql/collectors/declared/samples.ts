import type { Labels, Metric } from '../../../encoding/model.ts';
import { isNumeric, toSampleValue } from '../../../encoding/server-values.ts';
import { LIMITS } from '../../../support/limits.ts';
import { perObject } from '../../../support/memo.ts';
import { cell, labelName, labelsOf, numberOf } from './columns.ts';
import type { HistogramDefinition, QueryDefinition, ResultRow } from './definition.ts';

export interface Sample {
  readonly metric: Metric;
  readonly value: string;
  readonly labels: Labels;
}

const METRIC_NAME = /^[a-zA-Z_:][\w:]*$/;

/** The encoder groups samples by the identity of their metric, so all servers share these. */
const metricsByName = perObject((_query: QueryDefinition) => new Map<string, Metric>());

/** Makes the samples of one result. */
export class SampleMaker {
  private readonly metrics: Map<string, Metric>;

  constructor(private readonly query: QueryDefinition) {
    this.metrics = metricsByName(query);
    // Servers choose some of the names.
    if (this.metrics.size > LIMITS.namesPerResult) this.metrics.clear();
  }

  ofRow(row: ResultRow): Sample[] {
    const { query } = this;
    const common = Object.freeze(labelsOf(row, query.labels, query.fixed));
    const samples: Sample[] = [];
    for (const column of query.values ?? []) {
      const value = column.when?.(row) === false ? undefined : numberOf(row, column);
      if (value === undefined) continue;
      const labels = column.labels ? labelsOf(row, column.labels, query.fixed) : common;
      samples.push({
        metric: this.metric(column),
        value,
        labels: column.fixed ? { ...labels, ...column.fixed } : labels,
      });
    }
    for (const sample of query.rowMetrics?.samples(row) ?? []) {
      const value = toSampleValue(sample.value?.toString());
      if (value === undefined || !METRIC_NAME.test(sample.name)) continue;
      samples.push({ metric: this.metric(sample), value, labels: { ...common, ...sample.labels } });
    }
    return samples;
  }

  /** One list for each set of labels, since part of a histogram is of no use. */
  histograms(rows: readonly ResultRow[]): Sample[][] {
    const { histogram, labels, fixed } = this.query;
    if (!histogram) return [];
    const groups = new Map<string, ResultRow[]>();
    for (const row of rows) {
      const key = JSON.stringify(labelsOf(row, labels, fixed));
      if (!groups.get(key)?.push(row)) groups.set(key, [row]);
    }
    return [...groups].map(([key, buckets]) => this.histogram(histogram, buckets, JSON.parse(key)));
  }

  private histogram(definition: HistogramDefinition, rows: readonly ResultRow[], labels: Labels): Sample[] {
    const { name, help } = definition;
    const part = (suffix: string, value: number, le?: string): Sample => ({
      metric: this.metric({ name: name + suffix, type: 'histogram', help, family: name }),
      value: String(value),
      labels: le ? { ...labels, le } : labels,
    });
    const amount = (row: ResultRow, column: string): number => Number(cell(row, column)) || 0;
    const buckets: Sample[] = [];
    let [count, sum] = [0, 0];
    for (const row of rows) {
      count += amount(row, definition.count);
      sum += amount(row, definition.sum);
      const bound = cell(row, definition.bound)?.trim() ?? '';
      if (isNumeric(bound)) buckets.push(part('_bucket', count, boundText(Number(bound))));
    }
    return [...buckets, part('_bucket', count, '+Inf'), part('_sum', sum), part('_count', count)];
  }

  private metric({ name, type, help, family }: Omit<Metric, 'labels'>): Metric {
    const metric = this.metrics.get(name) ?? { name, type, help, family };
    this.metrics.set(name, metric);
    return metric;
  }
}

/** As Go writes it, because `le` is compared as text. */
function boundText(bound: number): string {
  const isPlain = bound === 0 || (Math.abs(bound) >= 1e-4 && Math.abs(bound) < 1e6);
  return isPlain ? String(bound) : bound.toExponential().replace(/(e[-+])(\d)$/, '$10$2');
}

/** For the reference: each name once. */
export function metricsOf(queries: readonly QueryDefinition[]): Metric[] {
  const metrics = queries.flatMap(({ labels = [], fixed, values = [], rowMetrics, histogram }): Metric[] => {
    const names = (columns = labels, more = {}): string[] => [
      ...columns.map(labelName),
      ...Object.keys({ ...fixed, ...more }),
    ];
    return [
      ...values.map(({ name, type, help, ...own }) => ({ name, type, help, labels: names(own.labels, own.fixed) })),
      ...(rowMetrics?.reference ?? []),
      ...(histogram
        ? [{ name: histogram.name, type: 'histogram' as const, help: histogram.help, labels: names() }]
        : []),
    ];
  });
  return metrics.filter(({ name }, at) => metrics.findIndex((other) => other.name === name) === at);
}
