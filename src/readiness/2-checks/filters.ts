import { isTrue } from '../../mha/config-parameters.ts';
import type { ClusterState, LiveServer, Replica } from '../cluster-state.ts';
import { type Finding, finding } from '../finding.ts';
import { FILTER_COLUMNS } from '../problems/filters.ts';

const normal = (list: string | null | undefined): string =>
  list ? [...new Set(list.split(',').filter(Boolean))].sort().join() : '';

function binlogFilters({ facts: { position } }: LiveServer): [string, string][] {
  if (!position) return [];
  return [
    ['binlog_do_db', normal(position.doDatabases)],
    ['binlog_ignore_db', normal(position.ignoreDatabases)],
  ];
}

function filtersOf(replica: Replica): [string, string][] {
  return [
    ...FILTER_COLUMNS.map((name): [string, string] => [name, normal(replica.channel.columns[name])]),
    ...binlogFilters(replica),
  ];
}

/** MHA compares each replica with the first value that is not empty, so empty ones before it pass. */
function mismatchThatMhaSees(replicas: readonly Replica[]): Finding | undefined {
  const reference = new Map<string, { value: string; id: string }>();
  for (const replica of replicas) {
    for (const [name, value] of filtersOf(replica)) {
      const first = reference.get(name);
      if (first && first.value !== value)
        return finding('filter_mismatch', replica.id, `${name} differs between ${first.id} and ${replica.id}.`);
      if (!first && value) reference.set(name, { value, id: replica.id });
    }
  }
  for (const kind of ['do_db', 'ignore_db']) {
    const [logged, replicated] = [reference.get(`binlog_${kind}`), reference.get(`replicate_${kind}`)];
    if (logged && replicated && logged.value !== replicated.value) {
      return finding(
        'filter_mismatch',
        replicated.id,
        `replicate_${kind} on ${replicated.id} differs from binlog_${kind} on ${logged.id}.`,
      );
    }
  }
  return undefined;
}

export function* filterFindings({ cluster, managed, liveMaster }: ClusterState): Generator<Finding> {
  if (!isTrue(cluster.config.servers[0]?.settings.check_repl_filter)) return;
  const mismatch = mismatchThatMhaSees(managed);
  if (mismatch) {
    yield mismatch;
    return;
  }
  const reference = new Map(
    liveMaster ? binlogFilters(liveMaster).map(([name, value]) => [name, { value, id: liveMaster.id }]) : [],
  );
  for (const replica of managed) {
    for (const [name, value] of filtersOf(replica)) {
      const first = reference.get(name) ?? { value, id: replica.id };
      reference.set(name, first);
      if (first.value !== value)
        yield finding('filters_differ', replica.id, `${name} differs between ${first.id} and ${replica.id}.`);
    }
  }
}
