// After a restart, the first session that opens a MEMORY table makes the server log that it is empty.
import { expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { PATIENT, run } from '../support/cli.ts';
import { describeEachFlavour } from '../support/flavours.ts';
import { collectMetrics } from '../support/formats.ts';
import { testLab } from '../support/scratch.ts';

describeEachFlavour((flavour) => {
  test('nothing that we read opens a MEMORY table of a restarted server, and other tables keep their series', async () => {
    const lab = testLab();
    const { master } = await LabCluster.create(lab, { name: 'app', size: 1, flavour, gtid: flavour === 'mysql' });
    const inMemory = ['app.cache', "app.`it's a caché?`", 'heartbeat.heartbeat'];
    await master.sql(`CREATE DATABASE heartbeat; CREATE DATABASE shop; INSERT INTO app.t (v) VALUES (1);
      ${inMemory.map((name) => `CREATE TABLE ${name} (server_id INT PRIMARY KEY AUTO_INCREMENT, ts CHAR(26)) ENGINE = MEMORY;`).join('')}
      CREATE TABLE app.CACHE (id INT); CREATE VIEW shop.cached AS SELECT * FROM app.cache`);
    await master.kill('SIGTERM');
    await master.start();
    const logged = async () => (await master.sql(`SHOW BINLOG EVENTS IN '${file}'`)).map(({ Info }) => Info);
    const [{ File: file }] = await master.sql('SHOW MASTER STATUS');
    const before = await logged();
    // MySQL 8.0 knows the counter only of a table that has been opened.
    await master.sql('SELECT * FROM app.t');

    const metrics = await collectMetrics([...lab.flags, '--collectors', 'all']);
    const valuesOf = (name, all = metrics) =>
      all.all(`mysql_info_schema_${name}`).map(({ labels, value }) => [`${labels.schema}.${labels.table}`, value]);
    expect(Object.fromEntries(valuesOf('table_version'))).toEqual({ 'app.CACHE': 10, 'app.t': 10, 'shop.cached': 0 });
    expect(valuesOf('auto_increment_column')).toContainEqual(['app.t', 2]);
    expect(metrics.all('mysql_info_schema_table_version').find(({ value }) => value === 0).labels).toMatchObject({
      type: 'VIEW',
      engine: 'NONE',
      row_format: 'NONE',
      create_options: 'NONE',
    });
    for (const [database, count] of [
      ['app', 2],
      ['shop', 1],
    ]) {
      const only = ['--collectors', 'info_schema.tables', `--collect.info_schema.tables.databases=${database}`];
      expect(valuesOf('table_rows', await collectMetrics([...lab.flags, ...only]))).toHaveLength(count);
    }
    for (const [flags, answer] of [
      [[], /OK.*no table is large enough/],
      [['--database', 'app'], /OK.*no table is large enough/],
      [['--database', 'app', '--name', 't'], /OK.*app\.t is 0\.00% fragmented/],
      [['--database', 'app', '--name', 'cache'], /UNKNOWN.*cache is a MEMORY table/],
      [['--name', "it's a caché?"], /UNKNOWN.*is a MEMORY table/],
      [['--name', 'cached'], /OK.*shop\.cached is 0\.00% fragmented/],
    ]) {
      const { stdout } = await run(['check', '--mode', 'table-fragmentation', ...lab.flags, ...PATIENT, ...flags]);
      expect(stdout).toMatch(answer);
    }
    expect(await logged()).toEqual(before);

    // MySQL 8.0 would have kept these from its replicas, had we opened the tables.
    for (const name of inMemory) await master.sql(`SELECT * FROM ${name}`);
    expect((await logged()).filter((text) => /DELETE FROM|TRUNCATE/.test(text))).toHaveLength(inMemory.length);
  });

  test('a heartbeat in a MEMORY table is read where replication runs', async () => {
    const lab = testLab();
    const cluster = await LabCluster.create(lab, { name: 'app', size: 2, flavour });
    await cluster.master.sql(`CREATE DATABASE heartbeat;
      CREATE TABLE heartbeat.heartbeat (ts CHAR(26), server_id INT) ENGINE = MEMORY;
      INSERT INTO heartbeat.heartbeat VALUES ('2020-01-01T00:00:00.000000', 1)`);
    await cluster.replicas[0].catchUpWith(cluster.master);
    const metrics = await collectMetrics([...lab.flags, '--collectors', 'heartbeat']);
    expect(metrics.all('mysql_heartbeat_lag_seconds')).toHaveLength(2);
  });
});
