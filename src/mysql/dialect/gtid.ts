type Range = readonly [first: bigint, last: bigint];
/** By source: a server's UUID, with `:tag` after it from MySQL 8.3 on. */
export type GtidSet = ReadonlyMap<string, readonly Range[]>;

function merged(ranges: Range[]): Range[] {
  const result: Range[] = [];
  for (const [first, last] of ranges.sort(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0))) {
    const previous = result.at(-1);
    if (!previous || first > previous[1] + 1n) result.push([first, last]);
    else if (last > previous[1]) result[result.length - 1] = [previous[0], last];
  }
  return result;
}

/** MySQL's `uuid:1-5:7,uuid:1-3`. A part that makes no sense is passed over. */
export function parseGtidSet(text: string): GtidSet {
  const set = new Map<string, Range[]>();
  for (const entry of text.toLowerCase().split(',')) {
    const [uuid = '', ...parts] = entry.trim().split(':');
    let source = uuid;
    for (const part of parts) {
      const [, first, last = first] = /^(\d{1,20})(?:-(\d{1,20}))?$/.exec(part) ?? [];
      if (first === undefined || last === undefined) source = `${uuid}:${part}`;
      else if (BigInt(first) <= BigInt(last)) {
        const ranges = set.get(source) ?? [];
        ranges.push([BigInt(first), BigInt(last)]);
        set.set(source, ranges);
      }
    }
  }
  return new Map([...set].map(([source, ranges]) => [source, merged(ranges)]));
}

function rangesWithout(ranges: readonly Range[], removed: readonly Range[]): Range[] {
  const result: Range[] = [];
  let next = 0;
  for (const [first, last] of ranges) {
    let start = first;
    for (let cut = removed[next]; cut && cut[0] <= last; cut = removed[++next]) {
      if (cut[0] > start) result.push([start, cut[0] - 1n]);
      if (cut[1] >= start) start = cut[1] + 1n;
      if (cut[1] > last) break;
    }
    if (start <= last) result.push([start, last]);
  }
  return result;
}

export function subtractGtids(set: GtidSet, removed: GtidSet): GtidSet {
  const left = new Map<string, readonly Range[]>();
  set.forEach((ranges, source) => {
    const rest = rangesWithout(ranges, removed.get(source) ?? []);
    if (rest.length > 0) left.set(source, rest);
  });
  return left;
}

export function intersectGtids(a: GtidSet, b: GtidSet): GtidSet {
  return subtractGtids(a, subtractGtids(a, b));
}

/** For each source, the numbers below its highest that the set lacks. */
export function holesIn(set: GtidSet): GtidSet {
  return subtractGtids(new Map([...set].map(([source, ranges]) => [source, [[1n, ranges.at(-1)?.[1] ?? 1n]]])), set);
}

export function formatGtidSet(set: GtidSet): string {
  const format = ([first, last]: Range): string => (first === last ? `${first}` : `${first}-${last}`);
  return [...set].map(([source, ranges]) => [source, ...ranges.map(format)].join(':')).join(',');
}

export interface MariaDbGtid {
  readonly domain: string;
  readonly serverId: string;
  readonly sequence: bigint;
}

/** MariaDB's `domain-server-sequence,…`. */
export function parseMariaDbGtids(text: string): MariaDbGtid[] {
  return text.split(',').flatMap((part) => {
    const [, domain, serverId = '', sequence = '0'] = /^(\d{1,10})-(\d{1,10})-(\d{1,20})$/.exec(part.trim()) ?? [];
    return domain === undefined ? [] : [{ domain, serverId, sequence: BigInt(sequence) }];
  });
}
