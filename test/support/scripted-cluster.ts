import { PATIENT, runJson } from './cli.ts';
import { testLab, writeCluster, writeStatus } from './scratch.ts';
import { pairs, startScriptedMysql, table } from './scripted-mysql.ts';

/** The server_uuid of the master, and of its second and first replica. */
export const [A, B, C] = [...'abc'].map((letter) => `${letter.repeat(8)}-0000-0000-0000-000000000001`);

export const judge = async (lab, ...flags) =>
  (await runJson(['status', '--json', ...PATIENT, ...lab.flags, ...flags])).clusters[0];

/** A MySQL master and two replicas in GTID mode, each changed by its entry in `changes`. */
export async function scriptedCluster(changes = {}, { state, watching, defaults } = {}) {
  const lab = testLab();
  const servers = [];
  for (const index of [0, 1, 2]) {
    const { variables, channel, executed = `${A}:1-10`, ...script } = changes[index] ?? {};
    const row = {
      Master_Host: '127.0.0.1',
      Master_User: 'repl',
      Master_Port: servers[0]?.port,
      Slave_IO_Running: 'Yes',
      Slave_SQL_Running: 'Yes',
      Last_Errno: 0,
    };
    const positions = {
      Master_Log_File: 'bin.000002',
      Read_Master_Log_Pos: 500,
      Relay_Master_Log_File: 'bin.000002',
      Exec_Master_Log_Pos: 500,
    };
    const own = {
      log_bin: 'ON',
      read_only: index ? 'ON' : 'OFF',
      server_id: index + 1,
      server_uuid: [A, C, B][index],
      gtid_mode: 'ON',
      relay_log_purge: 'ON',
      max_connections: 100,
    };
    servers.push(
      await startScriptedMysql(lab, {
        variables: pairs({ ...own, ...variables }),
        position: table({ File: 'bin.000002', Position: 500, Executed_Gtid_Set: executed }),
        ...(index > 0 && {
          replica: table({ ...row, ...positions, Seconds_Behind_Master: 0, Executed_Gtid_Set: executed, ...channel }),
        }),
        ...script,
      }),
    );
  }
  const cluster = writeCluster(lab, 'app', { servers: servers.map(({ id }) => id), defaults });
  writeStatus(cluster, state, { master: watching });
  return { lab, cluster, servers, ids: servers.map(({ id }) => id) };
}
