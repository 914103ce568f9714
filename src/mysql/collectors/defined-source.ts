import type { Source } from '../source.ts';
import { Collected } from './collected.ts';
import type { CollectorDefinition, QueryDefinition } from './definition.ts';
import { measurementOf, measurementsOf } from './points.ts';
import { hasRole } from './role.ts';
import { metricsOf } from './samples.ts';
import { type Answer, Statements } from './statements.ts';
import { limitsOf, optionsOf } from './tuning.ts';

/** For a definition that the site wrote, whose statements are not trusted. */
export interface SiteOrigin {
  /** `file:line`. */
  readonly place: string;
  /** Throws if the answer does not fit the definition, or gives a warning. */
  check(query: QueryDefinition, answer: Answer): string | undefined;
}

export function toSource(definition: CollectorDefinition, site?: SiteOrigin): Source<Collected> {
  const { name, aliases, description, isDefault, isCostly, options, grants = [], runsOn = 'all', queries } = definition;
  return {
    name,
    aliases,
    description,
    isDefault,
    isCostly,
    options,
    place: site?.place,
    metrics: metricsOf(queries),
    measurements: measurementsOf(definition),
    grants: (version) => (typeof grants === 'function' ? grants(version) : grants),
    limits: (tuning) => limitsOf(definition, tuning, !!site),
    isCut: ({ isCut }) => isCut,
    warning: ({ warning }) => (warning ? { text: warning } : undefined),

    async read(reading) {
      const { session, settings } = reading;
      const { maxSeries } = limitsOf(definition, settings.tuning, !!site);
      const collected = new Collected(measurementOf(name), maxSeries);
      if (runsOn !== 'all' && !(await hasRole(reading, runsOn))) return collected;
      const context = { version: session.version, options: optionsOf(definition, settings.tuning) };
      const statements = new Statements(reading, context, !!site);
      for (const query of queries) {
        // The server need not send what would be dropped. Rows that are added up have to be complete.
        const mostRows = isCostly && !query.reshape && !query.histogram ? maxSeries + 1 : undefined;
        const answer = await statements.answer(query, mostRows);
        if (!answer) continue;
        collected.warning ??= site?.check(query, answer);
        collected.add(query, query.reshape?.(answer.rows, context) ?? answer.rows);
        collected.isCut ||= answer.rows.length === mostRows;
      }
      const limit = site ? 'its max_series' : `--collect.${name}.max_series`;
      if (collected.isCut) collected.warning = `cut at ${maxSeries} series. Narrow it, or raise ${limit}`;
      return collected;
    },

    samples({ samples }, sink) {
      for (const { metric, value, labels } of samples) sink.add(metric, value, labels);
    },

    points({ points }, sink) {
      for (const { measurement, fields, tags } of points) sink.add(measurement, fields, tags);
    },
  };
}
