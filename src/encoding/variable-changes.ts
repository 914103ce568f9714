import type { FieldFilter, FieldValue } from './model.ts';

/** The shipped panels look back only minutes for these, or draw them as lines. */
const ALWAYS_SENT = new Set(['innodb_buffer_pool_size', 'max_connections', 'query_cache_size', 'read_only']);

interface Sent {
  readonly inFullAt: number;
  readonly values: ReadonlyMap<string, FieldValue | undefined>;
}

/** Leaves out of `mysql_variables` what the reading before has told, and tells everything once in an interval. */
export class VariableChanges {
  private sent = new Map<string, Sent>();

  constructor(private readonly intervalMs: number) {}

  /** Only the last reading is remembered, so a server that was away is sent in full, and a removed one forgotten. */
  nextReading(now: number): FieldFilter {
    const previous = this.sent;
    this.sent = new Map();
    return (measurement, fields, tags) => {
      if (measurement !== 'mysql_variables') return fields;
      const series = JSON.stringify(tags);
      const values = new Map(fields);
      const last = previous.get(series);
      const isDue = !last || now < last.inFullAt || now - last.inFullAt >= this.intervalMs;
      this.sent.set(series, { inFullAt: isDue ? now : last.inFullAt, values });
      if (isDue) return values;
      return [...values].filter(([name, value]) => ALWAYS_SENT.has(name) || last.values.get(name) !== value);
    };
  }
}
