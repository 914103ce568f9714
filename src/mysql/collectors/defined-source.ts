import { errnoOf } from '../failure.ts';
import type { Source } from '../source.ts';
import type { CollectorDefinition } from './definition.ts';
import { metricsOf, type Sample, SampleMaker } from './samples.ts';

export function toSource(definition: CollectorDefinition): Source<readonly Sample[]> {
  const { name, aliases, description, isDefault, grants = [], queries } = definition;
  const options = Object.fromEntries(Object.entries(definition.options ?? {}).map(([key, it]) => [key, it.default]));
  return {
    name,
    aliases,
    description,
    isDefault,
    metrics: metricsOf(queries),
    grants: (version) => (typeof grants === 'function' ? grants(version) : grants),
    async read({ session }) {
      const context = { version: session.version, options };
      const samples: Sample[][] = [];
      for (const query of queries) {
        const statement = typeof query.statement === 'function' ? query.statement(context) : query.statement;
        if (!statement) continue;
        const { sql, values } = typeof statement === 'string' ? { sql: statement, values: undefined } : statement;
        const found = await session.rows(sql, values).catch((error: unknown) => {
          if (query.absentOn?.includes(errnoOf(error) ?? 0)) return [];
          throw error;
        });
        const lowered = found.map((row) =>
          Object.fromEntries(Object.entries(row).map(([key, value]) => [key.toLowerCase(), value ?? null])),
        );
        const rows = query.reshape?.(lowered, context) ?? lowered;
        const maker = new SampleMaker(query);
        samples.push(...rows.map((row) => maker.ofRow(row)), ...maker.histograms(rows));
      }
      return samples.flat();
    },
    samples(samples, sink) {
      for (const { metric, value, labels } of samples) sink.add(metric, value, labels);
    },
  };
}
