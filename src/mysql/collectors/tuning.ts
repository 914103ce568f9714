import type { CollectorDefinition, OptionDefinition, OptionValue } from './definition.ts';

/** The flags that were given, by their name without dashes. Times are in seconds. */
export type Tuning = Readonly<Record<string, OptionValue>>;

export interface CollectorLimits {
  readonly intervalSeconds: number;
  readonly timeoutSeconds: number;
  readonly maxSeries: number;
}

export const USUAL_LIMITS: CollectorLimits = { intervalSeconds: 60, timeoutSeconds: 10, maxSeries: 10_000 };

export function flagOf(collector: string, key: string, { flag }: OptionDefinition): string {
  return flag ?? `collect.${collector}.${key}`;
}

export function optionsOf(
  { name, options = {} }: Pick<CollectorDefinition, 'name' | 'options'>,
  tuning: Tuning = {},
): Record<string, OptionValue> {
  return Object.fromEntries(
    Object.entries(options).map(([key, option]) => [key, tuning[flagOf(name, key, option)] ?? option.default]),
  );
}

/** A flag for all collectors overrides our definitions, but not what the site wrote for one query. */
export function limitsOf(definition: CollectorDefinition, tuning: Tuning = {}, isSites = false): CollectorLimits {
  const limit = (key: keyof CollectorLimits, flag: string): number => {
    const [own, forAll] = [definition[key], tuning[`collect.${flag}`]];
    const general = isSites ? (own ?? forAll) : (forAll ?? own);
    return Number(tuning[`collect.${definition.name}.${flag}`] ?? general ?? USUAL_LIMITS[key]);
  };
  return {
    intervalSeconds: limit('intervalSeconds', 'interval'),
    timeoutSeconds: limit('timeoutSeconds', 'timeout'),
    maxSeries: limit('maxSeries', 'max_series'),
  };
}
