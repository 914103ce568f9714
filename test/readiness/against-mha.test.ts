import { test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { startExporter } from '../../lab/monitors.ts';
import { waitFor } from '../../lab/processes.ts';
import { PATIENT } from '../support/cli.ts';
import { testLab } from '../support/scratch.ts';
import { SCENARIOS } from './scenarios.ts';

test.concurrent.for(SCENARIOS)('$name: the real manager does what we predicted', async (scenario, context) => {
  const { expect } = context;
  const lab = testLab(context);
  const cluster = await LabCluster.create(lab, { name: 'app', ...scenario.options });
  const workdir = scenario.workdir && lab.folder(scenario.workdir);
  await cluster.startManager([...(scenario.flags ?? []), ...(workdir ? [`--workdir=${workdir}`] : [])], { workdir });
  // One exporter throughout, so that nothing it keeps from before the change can hide it.
  const { url } = await startExporter(lab, [...lab.flags, ...PATIENT]);
  const read = async () => (await (await fetch(`${url}/api/status`)).json()).clusters[0];
  await read();
  await scenario.change?.(cluster);

  // On a busy machine a ping can miss its one second, which is not what the scenario is about.
  const { failover } = await waitFor('PING_OK', () =>
    read().then((status) => status.manager.state === 'PING_OK' && status),
  );
  const promoted = await cluster.crashMaster();

  const story = `${JSON.stringify(failover, null, 1)}\n${cluster.log.slice(-2500)}`;
  const predicted = {
    verdict: failover.verdict,
    promoted: failover.verdict === 'ready' ? failover.candidate : undefined,
  };
  expect(predicted, story).toEqual({ verdict: promoted ? 'ready' : 'blocked', promoted: promoted?.id });
  expect(promoted, story).toBe(cluster.servers[scenario.promoted]);
  if (scenario.blocker) expect(failover.blockers.map(({ reason }) => reason)).toEqual([scenario.blocker]);
  if (scenario.risk) expect(failover.risks.map(({ reason }) => reason)).toContain(scenario.risk);
  if (!promoted) return;

  const after = await read();
  expect(after.history[0]).toMatchObject({
    result: scenario.result ?? 'succeeded',
    from: cluster.master.id,
    to: promoted.id,
  });
  expect(after.master).toBe(promoted.id);
  expect(after.failover.blockers).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ reason: 'manager_not_watching' }),
      expect.objectContaining({ reason: 'failover_too_recent' }),
      expect.objectContaining({ reason: 'dead_server', server: cluster.master.id }),
    ]),
  );
});
