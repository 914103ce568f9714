export interface Address {
  readonly host: string;
  readonly port: number;
}

export function formatAddress(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** `host`, `host:port`, `[v6]:port` or a bare IPv6 address. The host may be empty. */
export function parseAddress(text: string, defaultPort: number): Address | undefined {
  const match = /^\[([^\]]+)\](?::(\d+))?$/.exec(text) ?? /^([^:\s]*)(?::(\d+))?$/.exec(text);
  if (!match) return /^[\da-f]*:[\da-f]*:[\da-f:.]*$/i.test(text) ? { host: text, port: defaultPort } : undefined;
  const port = match[2] === undefined ? defaultPort : Number(match[2]);
  return port <= 65_535 ? { host: match[1] ?? '', port } : undefined;
}
