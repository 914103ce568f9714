import { isIPv4 } from 'node:net';

const toNumber = (address: string): number => address.split('.').reduce((sum, part) => sum * 256 + Number(part), 0);

function isInNetwork(pattern: string, address: string): boolean {
  const [network = '', mask = ''] = pattern.split('/');
  if (!isIPv4(network) || !isIPv4(address)) return false;
  const bits = isIPv4(mask) ? toNumber(mask) : 2 ** 32 - 2 ** (32 - Number(mask));
  return (toNumber(address) & bits) >>> 0 === toNumber(network);
}

/** LIKE, without the backtracking that a pattern of many % would cost a regular expression. */
function isLike(pattern: string, text: string): boolean {
  let reached = new Set([0]);
  for (const [token] of pattern.matchAll(/\\?./gs)) {
    const first = Math.min(...reached);
    const next =
      token === '%'
        ? Array.from({ length: text.length - first + 1 }, (_, index) => first + index)
        : [...reached]
            .filter((at) => at < text.length && (token === '_' || token.at(-1) === text[at]))
            .map((at) => at + 1);
    if (next.length === 0) return false;
    reached = new Set(next);
  }
  return reached.has(text.length);
}

/** Whether the host part of an account lets in a client with this name or address. */
export function matchesHost(pattern: string, host: string): boolean {
  if (pattern === '' || pattern === '%') return true;
  return pattern.includes('/') ? isInNetwork(pattern, host) : isLike(pattern.toLowerCase(), host.toLowerCase());
}

/** A server tries literal hosts first, then patterns by the length of their fixed start. */
function specificity(pattern: string): number {
  if (pattern === '') return -1;
  const wildcardAt = pattern.search(/(?<!\\)[%_]/);
  if (wildcardAt < 0) return pattern.includes('/') ? 1000 : 1001;
  return pattern === '%' ? 0 : wildcardAt + 0.5;
}

/** The account that a server picks for a client known by these names. One whose host was not read fits any. */
export function accountFor<T extends { readonly user: string; readonly host: string | null }>(
  accounts: readonly T[],
  user: string,
  names: readonly string[],
): T | undefined {
  const rank = (account: T): number => specificity(account.host ?? '%') * 10 + (account.user === '' ? 0 : 1);
  return accounts
    .filter((account) => account.user === user || (account.user === '' && account.host !== null))
    .filter(({ host }) => names.some((name) => matchesHost(host ?? '%', name)))
    .sort((a, b) => rank(b) - rank(a))[0];
}

/** The names under which a server knows a client that it shows as `host`. */
export function namesOf(host: string): string[] {
  return host === 'localhost' ? [host, '127.0.0.1', '::1'] : [host];
}
