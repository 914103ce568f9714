import type { ClusterConfig } from '../mha/config.ts';
import type { FoundConfig } from '../mha/discovery.ts';
import type { Deadline } from '../support/deadline.ts';
import type { Inventory, Listing } from './inventory.ts';

const SEARCH_LASTS_MS = 1000;

interface Probe {
  readonly cluster?: string;
  readonly server?: string;
}

interface Search {
  readonly listing: Listing;
  readonly endedAt: number;
  configs?: Promise<ClusterConfig[]>;
}

async function placesOf({ cluster, server }: Probe, search: Search): Promise<FoundConfig[]> {
  const { found, load } = search.listing;
  if (cluster !== undefined) return found.filter(({ name }) => name === cluster);
  search.configs ??= Promise.all(found.map(load));
  const configs = await search.configs;
  return found.filter((_, at) => configs[at]?.servers.some(({ id }) => id === server));
}

/**
 * A search of all folders and processes for each probe would grow with the square of the fleet. Probes share one for a
 * moment, and take from it only where to look.
 */
export class ProbeListings {
  private last: Search | undefined;

  constructor(private readonly inventory: Inventory) {}

  async listFor(probe: Probe, deadline: Deadline): Promise<Listing> {
    const { last, inventory } = this;
    if (last && performance.now() - last.endedAt < SEARCH_LASTS_MS) {
      const places = await deadline.race(placesOf(probe, last), () => []);
      if (places.length > 0) return inventory.listAgain({ ...last.listing, found: places }, deadline);
    }
    const listing = inventory.list(deadline);
    this.last = { listing, endedAt: performance.now() };
    return listing;
  }
}
