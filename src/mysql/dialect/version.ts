export interface ServerVersion {
  readonly text: string;
  readonly isMariaDb: boolean;
  /** 8.0.22 is 80022. */
  readonly number: number;
}

export function parseVersion(reported: string): ServerVersion {
  // MariaDB's greeting starts with 5.5.5- for the sake of old replicas.
  const text = reported.replace(/^5\.5\.5-(?=\d+\.)/, '');
  const [major = 0, minor = 0, patch = 0] = (text.match(/\d{1,4}/g) ?? []).map(Number);
  return { text, isMariaDb: /mariadb/i.test(text), number: major * 10_000 + minor * 100 + Math.min(patch, 99) };
}

export function isMysqlSince(version: ServerVersion, number: number): boolean {
  return !version.isMariaDb && version.number >= number;
}

export function isMariaDbSince(version: ServerVersion, number: number): boolean {
  return version.isMariaDb && version.number >= number;
}
