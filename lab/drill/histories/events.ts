// What the world does to a cluster. Each event begins with one master, and tells whether it did damage.
import { once } from 'node:events';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join as quoteWords } from 'shlex';
import { waitFor } from '../../processes.ts';
import type { LabServer } from '../../server.ts';
import { losePower, restore } from './damage.ts';
import { type EventName, FAILOVER_STEPS, SWITCH_STEPS, type Traits } from './history.ts';
import { entriesOf, type Judge, sourceHostOf, surplus } from './judge.ts';
import type { Site } from './site.ts';

type Play = (site: Site, judge: Judge, traits: Traits) => Promise<boolean>;

const UNSHIPPED_COMMITS = 3;

const replicaAt = ({ replicas }: Site, pick = '0'): LabServer => replicas[Number(pick) % replicas.length] as LabServer;

async function someCommits({ client }: Site): Promise<void> {
  const wanted = client.acknowledged.length + UNSHIPPED_COMMITS;
  await waitFor('the client to commit', () => client.acknowledged.length >= wanted);
}

/** Runs MHA, stopped at the step if there is one. Tells whether it came to that step. */
async function interrupted(
  site: Site,
  steps: Record<string, string>,
  traits: Traits,
  run: () => Promise<unknown>,
): Promise<boolean> {
  const { stop, signal = 'KILL' } = traits;
  if (stop) writeFileSync(site.interruptFile, `${signal}\n${steps[stop]}\n`);
  await run();
  const wasStopped = !!stop && !existsSync(site.interruptFile);
  rmSync(site.interruptFile, { force: true });
  if (stop) site.tell(wasStopped ? `MHA was stopped at ${stop}` : `MHA did not come to ${stop}`);
  return wasStopped;
}

async function byHand(site: Site, line: string): Promise<number | null> {
  const { code, output } = await site.shell(line);
  site.tell(`$ ${line.replace(/ --(global[_-])?conf=\S+/g, '')}: exit ${code}${code ? `\n${output.slice(-700)}` : ''}`);
  return code;
}

function masterSwitch({ cluster }: Site, ...flags: string[]): string {
  return quoteWords([
    'masterha_master_switch',
    `--conf=${cluster.configFile}`,
    `--global_conf=${cluster.lab.globalConf}`,
    ...flags,
  ]);
}

function ownCommand({ cluster }: Site, name: string, ...flags: string[]): string {
  return quoteWords([
    'mha-exporter',
    name,
    `--conf=${cluster.configFile}`,
    `--global-conf=${cluster.lab.globalConf}`,
    ...flags,
  ]);
}

async function noteUnshipped({ replicas, client }: Site, judge: Judge): Promise<void> {
  await client.loseAddress();
  const received = replicas.map(async (replica) => {
    await waitFor(
      `${replica.id} to apply its relay log`,
      async () => {
        const status = await replica.replicaStatus();
        const isIdle =
          /has read all relay log/.test(status?.Slave_SQL_Running_State ?? '') || status?.Slave_SQL_Running !== 'Yes';
        return (
          status?.Slave_IO_Running !== 'Yes' && isIdle && status?.Exec_Master_Log_Pos === status?.Read_Master_Log_Pos
        );
      },
      3000,
    ).catch(() => {});
    return entriesOf(replica);
  });
  for (const entry of surplus(client.acknowledged, (await Promise.all(received)).flat())) judge.unshipped.add(entry);
}

/** A stopped IO thread stands for commits that the network had not yet delivered. */
async function killMaster(site: Site, judge: Judge, { death, 'power-loss': cut }: Traits): Promise<boolean> {
  const { master, replicas } = site;
  const losesReplica = death === 'replica-down' && site.has('ignore-fail') && replicas.length > 1;
  if (losesReplica) await site.stop(replicaAt(site), 'SIGTERM');
  const isUneven = death === 'uneven' && replicas.length > 1;
  for (const replica of death === 'tail' ? replicas : isUneven ? replicas.slice(-1) : [])
    await replica.sql('STOP SLAVE IO_THREAD');
  const [end] = await master.sql('SHOW MASTER STATUS');
  const read = (await Promise.all(site.replicas.map((each) => each.replicaStatus()))).map((status) =>
    Number(status?.Read_Master_Log_Pos),
  );
  await someCommits(site);
  const logEnd = death === 'tail' ? { File: end?.File ?? '', Position: String(Math.max(...read)) } : end;
  if (cut === undefined) await site.stop(master, death === 'shutdown' ? 'SIGTERM' : 'SIGKILL');
  else if (await losePower(site, master, cut, logEnd)) judge.cut.add(master);
  await noteUnshipped(site, judge);
  return losesReplica || cut !== undefined;
}

const failover: Play = async (site, judge, traits) => {
  const { master, cluster } = site;
  const dead = ['--master_state=dead', `--dead_master_host=${master.host}`, `--dead_master_port=${master.port}`];
  const commands: Record<string, string> = {
    us: ownCommand(site, 'failover', '-d', master.id),
    hand: masterSwitch(site, ...dead, '--interactive=0'),
    prompt: `yes yes | ${masterSwitch(site, ...dead)}`,
  };
  const command = commands[traits.by ?? ''];
  if (command) await cluster.stopManager();
  else if (!site.isManagerRunning) await site.startManager([]);
  let isDamage = false;
  const wasStopped = await interrupted(site, FAILOVER_STEPS, traits, async () => {
    const ended = command || !cluster.manager ? undefined : once(cluster.manager, 'exit');
    isDamage = await killMaster(site, judge, traits);
    await (command ? byHand(site, command) : ended);
  });
  if (wasStopped) for (const replica of site.replicas) judge.halfFailedOver.add(replica);
  return isDamage || wasStopped;
};

const hasEnabledEvent = async (server: LabServer): Promise<boolean> =>
  (await server.sql("SELECT 1 FROM information_schema.EVENTS WHERE STATUS = 'ENABLED'")).length > 0;

const onlineSwitch: Play = async (site, judge, traits) => {
  const { master } = site;
  const { id, host, port } = replicaAt(site, traits.to);
  const flags = ['--master_state=alive', `--new_master_host=${host}`, `--new_master_port=${port}`, '--interactive=0'];
  const command =
    'away' in traits
      ? masterSwitch(site, ...flags)
      : traits.by
        ? masterSwitch(site, ...flags, '--orig_master_is_new_slave')
        : ownCommand(site, 'switchover', '-n', id);
  await site.cluster.stopManager();
  const wasStopped = await interrupted(site, SWITCH_STEPS, traits, () => byHand(site, command));
  // MHA leaves the old master's events running, and what they write can reach some replicas and not others.
  if (await hasEnabledEvent(master))
    for (const server of site.live) if (await sourceHostOf(server)) judge.tainted.add(server);
  return wasStopped;
};

async function isStarted(server: LabServer): Promise<boolean> {
  const status = await server.replicaStatus();
  return !!status && (status.Slave_IO_Running !== 'No' || status.Slave_SQL_Running !== 'No');
}

const restart: Play = async (site, judge, traits) => {
  const server = traits.of === 'master' ? site.master : replicaAt(site, traits.of);
  const cut = traits['power-loss'];
  if (server === site.master) await site.cluster.stopManager();
  const [end] = await server.sql('SHOW MASTER STATUS');
  await someCommits(site);
  if (cut === undefined) await site.stop(server, 'crash' in traits ? 'SIGKILL' : 'SIGTERM');
  else if (await losePower(site, server, cut, end)) judge.cut.add(server);
  await site.start(server, ...(cut === undefined ? [] : ['skip_slave_start = 1']));
  const hasCrashed = 'crash' in traits || cut !== undefined;
  // Without GTID, a replica that crashes can lose its place, and go on from an earlier one.
  if (hasCrashed && server !== site.master && !server.options.gtid) {
    judge.cut.add(server);
    if (await isStarted(server)) judge.tainted.add(server);
  }
  return hasCrashed;
};

const oldMasterOf = ({ down }: Site): LabServer | undefined => [...down].at(-1);

const restoreServer: Play = async (site, judge, traits) => {
  const old = oldMasterOf(site);
  const server = old ?? replicaAt(site, traits.of);
  await site.stop(server, 'SIGKILL');
  await restore(server, traits.backup ?? '0', 'new-uuid' in traits);
  // The snapshot of a disk is as good as a crash of the server alone.
  judge.cut.delete(server);
  if (site.masters.has(server) || !server.options.gtid) judge.cut.add(server);
  if (old && !('unattended' in traits)) return true;
  await site.start(server, ...('unattended' in traits ? [] : ['read_only = 1', 'skip_slave_start = 1']));
  if (await isStarted(server)) judge.tainted.add(server);
  return true;
};

const stray: Play = async (site, judge, traits) => {
  const server = oldMasterOf(site) ?? replicaAt(site, traits.on);
  if (site.down.has(server)) await site.start(server);
  if (await sourceHostOf(server)) judge.tainted.add(server);
  await server
    .sql("INSERT INTO app.ledger VALUES (CONCAT('stray ', UUID_SHORT()))")
    .catch(({ message }) => site.tell(message));
  return true;
};

const scheduledEvent: Play = async ({ master, story }) => {
  await master.sql(`SET GLOBAL event_scheduler = ON; CREATE EVENT app.tick${story.length} ON SCHEDULE EVERY 1 SECOND
    DO INSERT INTO app.ledger VALUES (CONCAT('tick ', UUID_SHORT()))`);
  return true;
};

export const EVENTS: Readonly<Record<EventName, Play>> = {
  failover,
  switch: onlineSwitch,
  restart,
  restore: restoreServer,
  stray,
  'scheduled-event': scheduledEvent,
};
