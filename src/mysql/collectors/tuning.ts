export type OptionValue = string | number | boolean;

/** `--collect.COLLECTOR.KEY`. The default gives the type; a boolean also has a `--no-` form. */
export interface OptionDefinition {
  readonly default: OptionValue;
  readonly help: string;
  /** Given again, the flag adds to a list with commas. */
  readonly isList?: boolean;
  /** The whole flag without its dashes, where it does not follow the pattern. */
  readonly flag?: string;
}

/** The flags that were given, by their name without dashes. Times are in seconds. */
export type Tuning = Readonly<Record<string, OptionValue>>;

export interface CollectorLimits {
  readonly intervalSeconds: number;
  readonly timeoutSeconds: number;
  readonly maxSeries: number;
}

/** What a collector has set for itself. */
interface Defaults extends Partial<CollectorLimits> {
  readonly name: string;
  readonly options?: Readonly<Record<string, OptionDefinition>>;
}

export const USUAL_LIMITS: CollectorLimits = { intervalSeconds: 60, timeoutSeconds: 10, maxSeries: 10_000 };

export function flagOf(collector: string, key: string, { flag }: OptionDefinition): string {
  return flag ?? `collect.${collector}.${key}`;
}

export function optionsOf({ name, options = {} }: Defaults, tuning: Tuning = {}): Record<string, OptionValue> {
  return Object.fromEntries(
    Object.entries(options).map(([key, option]) => [key, tuning[flagOf(name, key, option)] ?? option.default]),
  );
}

/** A flag for all collectors overrides our definitions, but not what the site wrote for one query. */
export function limitsOf(definition: Defaults, tuning: Tuning = {}, isSites = false): CollectorLimits {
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
