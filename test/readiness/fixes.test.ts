import { appendFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { correctedLine } from '../../src/mha/config-corrections.ts';
import { PATIENT, run } from '../support/cli.ts';
import { write } from '../support/scratch.ts';
import { A, B, judge, scriptedCluster } from '../support/scripted-cluster.ts';
import { pairs, table } from '../support/scripted-mysql.ts';

const all = ({ failover }) => [...failover.blockers, ...failover.unknowns, ...failover.risks];
const ofReason = (status, reason) => all(status).filter((each) => each.reason === reason);
const onAll = (common, own = {}) =>
  Object.fromEntries(
    [0, 1, 2].map((at) => [at, { ...common, ...own[at], variables: { ...common.variables, ...own[at]?.variables } }]),
  );
const account = (more = {}) => ({
  override: (sql) =>
    /FROM mysql\.user/.test(sql) ? table({ User: 'repl', Host: '%', Repl_slave_priv: 'Y', ...more }) : undefined,
});
const UNLOGGED = (...statements) => ['SET SESSION sql_log_bin = 0', ...statements, 'SET SESSION sql_log_bin = 1'];

describe.each([
  { version: '5.7.44', word: 'SLAVE', change: 'CHANGE MASTER TO', set: 'SET GLOBAL', sides: ['master', 'slave'] },
  { version: '8.0.21', word: 'SLAVE', change: 'CHANGE MASTER TO', set: 'SET PERSIST', sides: ['master', 'slave'] },
  {
    version: '8.0.25',
    word: 'REPLICA',
    change: 'CHANGE REPLICATION SOURCE TO',
    set: 'SET PERSIST',
    sides: ['master', 'slave'],
  },
  {
    version: '8.4.3',
    word: 'REPLICA',
    change: 'CHANGE REPLICATION SOURCE TO',
    set: 'SET PERSIST',
    sides: ['source', 'replica'],
  },
])('on MySQL $version', ({ version, word, change, set, sides: [source, replica] }) => {
  test('the statements are in its words, with their stops and starts', async () => {
    const strict = { super_read_only: 'ON', event_scheduler: 'ON' };
    const { lab, ids } = await scriptedCluster(
      onAll(
        { version, variables: { binlog_format: 'ROW' } },
        {
          1: { variables: strict, ...account({ account_locked: 'Y' }) },
          2: {
            variables: { binlog_format: 'STATEMENT', log_slave_updates: 'ON' },
            channel: { Replicate_Ignore_Server_Ids: '2, 77' },
          },
        },
      ),
    );
    const status = await judge(lab);
    const lifted = (statement) => [
      'SET GLOBAL event_scheduler = OFF',
      'SET GLOBAL super_read_only = 0',
      ...UNLOGGED(statement),
      'SET GLOBAL super_read_only = 1',
      'SET GLOBAL event_scheduler = ON',
    ];
    const around = (thread, ...statements) => [`STOP ${word} ${thread}`, ...statements, `START ${word} ${thread}`];
    const first = (reason) => ofReason(status, reason)[0];
    expect(first('repl_user_unusable').statements).toEqual(lifted("ALTER USER 'repl'@'%' ACCOUNT UNLOCK"));
    expect(first('source_ignored').statements).toEqual(around('IO_THREAD', `${change} IGNORE_SERVER_IDS = (77)`));
    expect(first('binlog_format_mismatch').statements).toEqual(around('SQL_THREAD', `${set} binlog_format = ROW`));
    expect(first('binlog_format_mismatch').fix.includes('binlog_format=ROW in the my.cnf')).toBe(set === 'SET GLOBAL');

    const install = (side) => `INSTALL PLUGIN rpl_semi_sync_${side} SONAME 'semisync_${side}.so'`;
    const acknowledge = [`${set} rpl_semi_sync_${replica}_enabled = ON`, ...around('IO_THREAD')];
    expect(ofReason(status, 'asynchronous_replication').map((each) => [each.server, each.statements])).toEqual([
      [ids[0], UNLOGGED(install(source))],
      [ids[1], [...lifted(install(replica)), ...acknowledge]],
      [ids[2], [...UNLOGGED(install(replica)), ...acknowledge]],
      [ids[0], [`${set} rpl_semi_sync_${source}_enabled = ON`]],
    ]);
  });
});

test('MariaDB stops both threads for a change, and only while no relay log is needed', async () => {
  const statementsWith = async (more) => {
    const channel = { Replicate_Ignore_Server_Ids: '2', ...more };
    const common = { version: '10.11.6-MariaDB', variables: { gtid_mode: '', relay_log_purge: 'OFF' } };
    const { lab } = await scriptedCluster(onAll(common, { 2: { channel } }));
    return ofReason(await judge(lab), 'source_ignored')[0].statements;
  };
  expect(await statementsWith({})).toEqual([
    'STOP SLAVE',
    'CHANGE MASTER TO IGNORE_SERVER_IDS = ()',
    'SET GLOBAL relay_log_purge = 0',
    'START SLAVE',
  ]);
  expect(await statementsWith({ Seconds_Behind_Master: 20 })).toEqual([]);
});

test.each([
  [
    'the IO thread stays stopped',
    { Slave_IO_Running: 'No' },
    ['STOP REPLICA IO_THREAD', expect.stringMatching(/^CHANGE/)],
  ],
  ['nothing deletes the relay log of a stopped SQL thread', { Slave_SQL_Running: 'No' }, []],
  [
    "a channel's name stays text",
    { Channel_Name: "a'b\\" },
    ['STOP', 'CHANGE', 'START'].map((verb) => expect.stringMatching(`^${verb} .* FOR CHANNEL 'a''b\\\\\\\\'$`)),
  ],
])('%s', async (_, channel, expected) => {
  const { lab } = await scriptedCluster({ 2: { channel: { Replicate_Ignore_Server_Ids: '2', ...channel } } });
  expect(ofReason(await judge(lab), 'source_ignored')[0].statements).toEqual(expected);
});

test.each([
  ['a delayed replica', { 2: { channel: { Slave_SQL_Running: 'No', SQL_Delay: 3600 } } }],
  [
    'one that may have been promoted',
    { 2: { channel: { Slave_SQL_Running: 'No', Slave_IO_Running: 'No' }, variables: { read_only: 'OFF' } } },
  ],
  [
    'one whose position a failover may have passed',
    { 2: { channel: { Slave_SQL_Running: 'No' } } },
    '51:FAILOVER_ERROR',
  ],
  [
    'any, while MHA is at work',
    { 2: { channel: { Slave_SQL_Running: 'No', Auto_Position: 1 } } },
    '50:FAILOVER_RUNNING',
  ],
])('no statement starts the threads of %s', async (_, changes, state) => {
  const status = await judge((await scriptedCluster(changes, { state })).lab);
  expect(ofReason(status, 'sql_thread_stopped')).toHaveLength(1);
  expect(
    all(status)
      .flatMap(({ statements }) => statements)
      .filter((each) => /^START.*SQL_THREAD/.test(each)),
  ).toEqual([]);
});

describe('no fix takes the only writer away, or makes a second', () => {
  const [ON, OFF] = ['ON', 'OFF'].map((read_only) => ({ variables: { read_only } }));
  const backTo = (port, Master_Log_File) =>
    table({
      Master_Host: '127.0.0.1',
      Master_Port: port,
      Master_Log_File,
      Slave_IO_Running: 'Connecting',
      Slave_SQL_Running: 'Yes',
    });
  test.each([
    ['a switch stopped once the new master was open', { 0: ON, 1: OFF }],
    ['two servers name each other, and the old master never got in', { 0: ON, 1: OFF }, ''],
    ['two servers name each other', { 0: ON, 1: OFF }, 'bin.000002'],
    ['two writers name each other', { 1: OFF }, 'bin.000002'],
    ['the master does not answer', { 0: { refuse: { errno: 1040, message: 'Too many connections' } }, 1: OFF }],
    ['the writer is detached', { 0: ON, 1: { ...OFF, replica: { columns: ['none'], rows: [] } } }],
    ['an unread server may be the writer', { 0: ON, 1: { deny: { errno: 1045, message: 'Access denied' } } }],
    [
      'offline_mode is all that closes a replica',
      { 0: ON, 1: { variables: { read_only: 'OFF', offline_mode: 'ON' } } },
    ],
  ])('%s', async (_, changes, logFile) => {
    const { lab, servers } = await scriptedCluster(changes);
    if (logFile !== undefined) servers[0].script.replica = backTo(servers[1].port, logFile);
    const findings = all(await judge(lab)).filter(({ reason }) => reason !== 'asynchronous_replication');
    expect(findings).not.toEqual([]);
    for (const { fix, statements } of findings)
      expect([fix, ...statements].join('\n')).not.toMatch(
        /GLOBAL read_only|offline_mode = |Turn \w*read_only|read-only replica/,
      );
  });
});

test('a server that lacks its own transactions needs a rebuild, and no GTID is recorded for it', async () => {
  const executed = `${A}:1-10,${B}:1-9`;
  const { lab, ids } = await scriptedCluster({
    0: { executed },
    1: { executed },
    2: { executed: `${A}:1-10,${B}:1-4` },
  });
  const status = await judge(lab);
  const gaps = ofReason(status, 'gtid_gap');
  expect(gaps.find(({ effect }) => effect === 'data_loss').message).toContain(`${B}:5-9`);
  for (const gap of gaps)
    expect(gap).toMatchObject({ server: ids[2], fix: expect.stringMatching(/^Rebuild/), statements: [] });
  expect(status.outlook).toBe('at_risk');
});

test('semi-sync counts only once an IO thread has been started with it', async () => {
  const judged = async (state) => {
    const master = {
      variables: { rpl_semi_sync_source_enabled: 'ON' },
      status: pairs({ Rpl_semi_sync_source_status: 'ON' }),
    };
    const replica = {
      variables: { rpl_semi_sync_replica_enabled: 'ON' },
      status: pairs({ Rpl_semi_sync_replica_status: state }),
    };
    const { lab } = await scriptedCluster({ 0: master, 1: replica, 2: replica });
    return ofReason(await judge(lab), 'asynchronous_replication').map(({ statements }) => statements);
  };
  const restart = ['STOP REPLICA IO_THREAD', 'START REPLICA IO_THREAD'];
  expect(await judged('OFF')).toEqual([restart, restart, []]);
  expect(await judged('ON')).toEqual([]);
});

test('the text names the server of the statements, the line of an edit, and the lack of a manager log', async () => {
  const { lab, cluster, ids } = await scriptedCluster({ 1: { variables: { terminology_use_previous: 'NONE' } } });
  appendFileSync(cluster.file, 'candidate_master=1 # big\n');
  const marker = write(`${cluster.workdir}/app.failover.error`, '');
  const { stdout } = await run(['status', ...PATIENT, ...lab.flags]);
  expect(stdout).toContain(`      # in place of line 13 of ${cluster.file}\n      candidate_master=1\n`);
  expect(stdout).toContain(`      # on the manager's host\n      rm -- ${marker}\n`);
  expect(
    stdout.split(`      -- on ${ids[1]}\n      SET PERSIST terminology_use_previous = BEFORE_8_0_26;\n`),
  ).toHaveLength(2);
  expect(stdout.match(/risk asynchronous_replication/g)).toHaveLength(1);
  expect(stdout).toMatch(/unchecked manager_log: .*`recover`/);
});

test.each([
  ['candidate_mastr', '1', 'candidate_master=1'],
  ['ping_type', '"CONNECT"', 'ping_type=CONNECT'],
  ['no_master', 'yes', undefined],
  ['pasword', '1234', undefined],
  ['password', 'secret # new', undefined],
])('the line %s=%s is corrected to %s', (key, value, expected) => {
  expect(correctedLine(key, value, new Map())).toBe(expected);
});

test.each([
  ['1', '1', ['START REPLICA IO_THREAD']],
  ['0', '1', []],
  ['1', '0', []],
])(
  'a replica just restarted, with sync_binlog %s and Auto_Position %s',
  async (sync_binlog, Auto_Position, statements) => {
    const channel = { Slave_IO_Running: 'No', Slave_SQL_Running: 'No', Master_Server_Id: '0', Auto_Position };
    const { lab } = await scriptedCluster({ 2: { variables: { sync_binlog }, channel } });
    expect(ofReason(await judge(lab), 'io_thread_stopped')[0].statements).toEqual(statements);
  },
);

test('offline mode is named from the error of a monitoring account', async () => {
  const { lab, ids } = await scriptedCluster({
    2: { deny: { errno: 3032, message: 'The server is currently in offline mode' } },
  });
  const login = write(`${lab.root}/monitor.cnf`, '[client]\nuser=monitor\npassword=other\n', 0o600);
  const findings = ofReason(await judge(lab, '--defaults-file', login), 'server_refuses_clients');
  expect(findings.map(({ server, effect }) => [server, effect])).toEqual([
    [ids[2], 'no_writer'],
    [ids[2], 'replica_stranded'],
  ]);
});
