import picomatch from 'picomatch';
import coreFields from './core-fields.json' with { type: 'json' };
import type { FieldFilter } from './model.ts';
import { byName } from './server-values.ts';

/** The measurements whose fields the server names. Whole names only, so that no server can widen them. */
const CORE = new Map(Object.entries(coreFields).map(([measurement, names]) => [measurement, new Set(names)]));

/** For `--influx-fields`: the core fields and those that a name or glob adds. `all` needs no filter. */
export function selectFields(choices: readonly string[]): FieldFilter | undefined {
  if (choices.includes('all')) return undefined;
  const matches = picomatch(choices.filter((choice) => choice !== 'core'));
  const isAdded = byName((name) => name !== '' && matches(name));
  return (measurement, fields, tags) => {
    const core = CORE.get(measurement);
    if (!core) return fields;
    // To InfluxDB 3 a name is a tag or a field, and `version` would be both.
    const isWanted = (name: string): boolean => (core.has(name) || isAdded(name)) && !Object.hasOwn(tags, name);
    return fields.named?.(isWanted) ?? [...fields].filter(([name]) => isWanted(name));
  };
}
