import { runChild } from '../support/child.ts';
import { createReport, type Findings, only } from './report.ts';

export const NDB_MODE = 'cluster-ndbd-running';
const LABELS = { NDB: 'ndbd_nodes', MGM: 'ndb_mgmd_nodes', API: 'mysqld_nodes' } as const;

/** Asks NDB's management client, since the management server does not speak SQL. `nodeId` selects one node. */
export async function checkNdbNodes(address: string, nodeId: string | undefined, timeoutMs: number): Promise<Findings> {
  const result = await runChild(['ndb_mgm', `--ndb-connectstring=${address}`, '--execute=show'], { timeoutMs });
  if (result.ended !== 'exit')
    return only(result.ended === 'timeout' ? 'unknown' : 'critical', `ndb_mgm ${result.cause}`);
  const { add, perfdata, findings } = createReport({});
  const running = new Map(Object.keys(LABELS).map((kind) => [kind, 0]));
  let kind = '';
  for (const line of result.stdout.toString().split('\n')) {
    kind = /^\[\w+\((\w+)\)\]/.exec(line)?.[1] ?? kind;
    const id = /^id=(\d+)/.exec(line)?.[1];
    const isRunning = line.includes('@') && !/starting|shutting|not started/.test(line);
    if (id && isRunning) running.set(kind, (running.get(kind) ?? 0) + 1);
    if (id && !isRunning && kind !== 'MGM' && (nodeId ?? id) === id)
      add('critical', `${kind} node ${id} is not running`);
  }
  if (kind === '') return only('critical', `ndb_mgm got no node list from ${address}`);
  if (findings.messages.length === 0) add('ok', 'all data and API nodes are running');
  for (const [each, label] of Object.entries(LABELS)) perfdata(label, running.get(each) ?? 0);
  return findings;
}
