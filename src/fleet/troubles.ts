import type { ServerSnapshot } from '../facts/server.ts';
import type { Snapshot } from './snapshot.ts';

function serverTroubles({ id, reading }: ServerSnapshot): string[] {
  if (reading?.failure)
    return [`${id} is down (${reading.failure.reason.replaceAll('_', ' ')}): ${reading.failure.message}`];
  return [...(reading?.results ?? [])].flatMap(([{ name }, result]) =>
    [(result.ok ? result.warning : result.error) ?? []].flat().map((text) => `${id}: ${name}: ${text}`),
  );
}

/** Everything that went wrong in a reading, a sentence each, for the log. */
export function troublesOf({ clusters, standalone, discovery }: Snapshot): string[] {
  const isEmpty = discovery?.clusterCount === 0 && standalone.length === 0;
  const troubles = [
    ...(isEmpty ? ['no cluster was found; `mha-exporter config` says what was skipped and why'] : []),
    ...(discovery?.skipped ?? []).filter(({ isError }) => isError).map(({ file, reason }) => `${file}: ${reason}`),
    ...clusters.flatMap(({ name, config, mha, servers }) => [
      ...config.problems.map(({ message }) => message),
      ...(mha?.manager.cause ? [`${name}: the manager's state is unknown: ${mha.manager.cause}`] : []),
      ...servers.flatMap(serverTroubles).map((trouble) => `${name}: ${trouble}`),
    ]),
    ...standalone.flatMap(serverTroubles),
  ];
  return [...new Set(troubles)];
}
