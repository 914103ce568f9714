import type { ServerSnapshot } from '../../facts/server.ts';
import { channelsOf, lagOf, variablesOf } from '../../facts/server.ts';
import type { Role, Topology } from '../../facts/topology.ts';
import { excessLag } from '../../mysql/collectors/coded/replica-status.ts';

/** A server's place in its cluster, as both formats give it. Null is what was not read or does not apply. */
export interface ServerSummary {
  readonly role: Role;
  readonly up: boolean | null;
  readonly readOnly: boolean | null;
  readonly ioRunning: boolean | null;
  readonly sqlRunning: boolean | null;
  readonly lagSeconds: number | null;
}

export function summarise(server: ServerSnapshot, topology: Topology): ServerSummary {
  const node = topology.nodes.get(server.id);
  const channels = node?.source ? channelsOf(server) : undefined;
  return {
    role: node?.role ?? 'unknown',
    up: server.reading && !server.reading.failure,
    readOnly: variablesOf(server)?.isOn('read_only') ?? null,
    ioRunning: channels?.every(({ ioRunning }) => ioRunning) ?? null,
    sqlRunning: channels?.every(({ sqlRunning }) => sqlRunning) ?? null,
    lagSeconds: lagOf(server, excessLag),
  };
}
