import type { Observation } from './observer.ts';
import type { Rule } from './rules.ts';

export interface TriggerSettings {
  readonly needsAll: boolean;
  readonly forMs: number;
  readonly cooldownMs: number;
}

const placeOf = ({ cluster, server }: Observation): string => JSON.stringify([cluster, server]);
const depthOf = ({ cluster, server }: Observation): number => (server ? 2 : cluster ? 1 : 0);

/** A value of the host holds for every cluster, and a cluster's for each of its servers. */
function holdsAt(wider: Observation, place: Observation): boolean {
  return depthOf(wider) === 0 || (wider.cluster === place.cluster && (wider.server ?? place.server) === place.server);
}

/** Decides, round by round, where the command is due. */
export class Trigger {
  private crossedSince = new Map<string, number>();
  private readonly firedAt = new Map<string, number>();

  constructor(
    private readonly rules: readonly Rule[],
    private readonly settings: TriggerSettings,
  ) {}

  /** For each place where it is due, the observation to hand to the command. */
  due(observations: readonly Observation[], now: number): Observation[] {
    const { needsAll, forMs, cooldownMs } = this.settings;
    const crossed = observations.filter(({ isCrossed }) => isCrossed);
    const deepest = Math.max(0, ...crossed.map(depthOf));
    const meetsAll = (place: Observation): boolean =>
      depthOf(place) === deepest &&
      this.rules.every((rule) => crossed.some((other) => other.rule === rule && holdsAt(other, place)));
    const places = new Map(
      (needsAll ? crossed.filter(meetsAll) : crossed).toReversed().map((each) => [placeOf(each), each]),
    );

    this.crossedSince = new Map([...places.keys()].map((place) => [place, this.crossedSince.get(place) ?? now]));
    return [...places].flatMap(([place, observation]) => {
      const isDue =
        now - (this.crossedSince.get(place) ?? now) >= forMs &&
        now - (this.firedAt.get(place) ?? Number.NEGATIVE_INFINITY) >= cooldownMs;
      if (isDue) this.firedAt.set(place, now);
      return isDue ? [observation] : [];
    });
  }
}
