import { test } from 'vitest';
import { describeRound } from '../../lab/drill/report.ts';
import { playRound } from '../../lab/drill/round.ts';
import { describeScenario } from '../../lab/drill/scenario.ts';
import { TABLE } from '../../lab/drill/table.ts';
import { startExporter } from '../../lab/monitors.ts';
import { waitFor } from '../../lab/processes.ts';
import { PATIENT } from '../support/cli.ts';
import { requireMysql } from '../support/flavours.ts';

// scripts/drill plays the whole table.
const ROUNDS = [
  ['mysql-gtid level', 'succeeded'],
  ['mysql-gtid mysql9 semi-sync tail host-gone', 'succeeded'],
  ['mysql-gtid tail', 'succeeded'],
  ['mysql-gtid candidate@db2 errant-purged@db2 level'],
  ['mysql-gtid candidate@db2 no-log-slave-updates@db2 no-log-slave-updates@db3 uneven@db2'],
  ['mysql-positions candidate@db2 read-lock@db2 level'],
  ['mariadb candidate@db2 io-stopped@db2 level', 'succeeded'],
  ['mariadb ignore-fail@db2 dead@db2 level', 'partial'],
  ['mariadb delayed-a-log-behind@db2 level'],
  ['mariadb workdir-by-flag error-marker level'],
  ['mariadb key-gone@db3 tail'],
  ['mariadb mha-other-password@db3 level'],
].map(([name, history]) => ({ name, history }));

test.concurrent.for(ROUNDS)('$name: the real manager does what we forecast', async ({ name, history }, context) => {
  const { expect } = context;
  const played = TABLE.find(({ scenario }) => describeScenario(scenario) === name);
  expect(played, 'its row in the table').toBeDefined();
  if (played.scenario.mode !== 'mariadb') requireMysql(context, 'mysqld', played.scenario.flavour);

  // One exporter throughout, so that nothing it keeps from before a fault can hide it.
  const served = {};
  let url;
  let servers;
  const read = async () => (await (await fetch(`${url}/api/status`)).json()).clusters[0];
  const steady = () => read().then((status) => status.manager.state === 'PING_OK' && status);
  const round = await playRound(played, {
    async onMoment(moment, { lab, cluster }) {
      url ??= (await startExporter(lab, [...lab.flags, ...PATIENT])).url;
      servers = Object.fromEntries(cluster.servers.map(({ id }, index) => [`db${index + 1}`, id]));
      served[moment] = await (moment === 'over' ? read() : waitFor('PING_OK', steady));
    },
  });

  expect(round.result, `${describeRound(round)}\n${JSON.stringify(round.forecast, null, 1)}`).toBe('pass');
  expect(served.faulty.failover.verdict).toBe(round.forecast.verdict);
  if (!history) return;

  const promoted = servers[round.outcome.writer];
  expect(served.over.history[0]).toMatchObject({ result: history, from: servers.db1, to: promoted });
  expect(served.over.master).toBe(promoted);
  expect(served.over.failover.blockers).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ reason: 'manager_not_watching' }),
      expect.objectContaining({ reason: 'failover_too_recent' }),
      expect.objectContaining({ reason: 'dead_server', server: servers.db1 }),
    ]),
  );
});
