import type { Collector } from '../../src/mysql/collectors/collector.ts';
import { SERVER_COLLECTORS } from '../../src/mysql/collectors/index.ts';
import { flagOf } from '../../src/mysql/collectors/tuning.ts';
import { parseVersion } from '../../src/mysql/dialect/version.ts';
import { code, table } from './markdown.ts';

const SERVERS = {
  'MySQL 5.7': '5.7.44',
  'MySQL 8.0 and later': '8.0.40',
  'MariaDB 10.11 and later': '10.11.0-MariaDB',
};
const SETTINGS = { heartbeat: { database: 'heartbeat', table: 'heartbeat', isUtc: false } };

function grantRow({ name, grants }: Collector<unknown>): string[] {
  const cells = Object.values(SERVERS).map((version) =>
    (grants?.(parseVersion(version), SETTINGS) ?? []).map(code).join(', '),
  );
  return [code(name), ...cells.map((cell, at) => (cell && cell === cells[at - 1] ? 'the same' : cell))];
}

function limitRow({ name, limits }: Collector<unknown>): string[] {
  const { intervalSeconds, timeoutSeconds, maxSeries } = limits?.({}) ?? {};
  return [code(name), `${intervalSeconds} s`, `${timeoutSeconds} s`, String(maxSeries)];
}

/** The option flags, limits and grants of every collector. */
export function collectorTables(): string[] {
  const options = SERVER_COLLECTORS.flatMap(({ name, options = {} }) =>
    Object.entries(options).map(([key, option]) => [
      code(`--${flagOf(name, key, option)}`),
      option.default === '' ? '' : code(String(option.default)),
      option.help,
    ]),
  );
  return [
    '### Options',
    table(['flag', 'default', 'meaning'], options),
    '### Limits of the costly collectors',
    table(
      ['name', 'interval', 'timeout', 'max_series'],
      SERVER_COLLECTORS.filter(({ isCostly }) => isCostly).map(limitRow),
    ),
    '### Grants',
    'Each goes between `GRANT` and `TO`. A collector that is refused logs the whole statement for its server and account.',
    table(
      ['name', ...Object.keys(SERVERS)],
      SERVER_COLLECTORS.map(grantRow).filter((row) => row.slice(1).some(Boolean)),
    ),
  ];
}
