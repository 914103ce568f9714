import { fields, integer, text } from '../../encoding/influx-fields.ts';
import { type Fields, gauge, type Metric, type SampleSink } from '../../encoding/model.ts';
import { PREFLIGHT_STATES } from '../../readiness/hosts/standing.ts';
import type { Readiness } from '../../readiness/verdict.ts';

const STATE = gauge(
  'mha_preflight_state',
  `1 for the state of the stored result of preflight, 0 for each other: ${PREFLIGHT_STATES.join(', ')}. Only a current one counts.`,
  'state',
);
const AGE = gauge(
  'mha_preflight_age_seconds',
  'Time since preflight ran, whether or not its result counts. Absent in the states none and damaged.',
);

export const PREFLIGHT_METRICS: readonly Metric[] = [STATE, AGE];

export const PREFLIGHT_MEASUREMENTS: Readonly<Record<string, string>> = {
  mha_cluster:
    '`preflight_state`, `preflight_age_seconds` (absent in the states none and damaged), `preflight_stored` (0 in none), `preflight_outdated` (1 while a stored result does not count, unless that risk is accepted).',
};

export function addPreflightSamples({ preflight }: Readiness, sink: SampleSink): void {
  for (const state of PREFLIGHT_STATES) sink.add(STATE, state === preflight.state, { state });
  sink.add(AGE, preflight.ageSeconds);
}

/** For the `mha_cluster` point. */
export function preflightFields({ preflight, risks }: Readiness): Fields {
  return fields({
    preflight_state: text(preflight.state),
    preflight_age_seconds: integer(preflight.ageSeconds),
    preflight_stored: integer(preflight.state !== 'none'),
    preflight_outdated: integer(risks.some(({ reason, accepted }) => reason === 'preflight_outdated' && !accepted)),
  });
}
