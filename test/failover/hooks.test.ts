import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { expect, onTestFinished, test } from 'vitest';
import { EXPORTER } from '../../lab/monitors.ts';
import { freePort } from '../../lab/reservations.ts';
import { LabServer, MHA_ACCOUNT } from '../../lab/server.ts';
import { Terminal } from '../../lab/tmux.ts';
import { run } from '../support/cli.ts';
import { testLab, write, writeCluster, writeScript } from '../support/scratch.ts';

const SECRET = 'planted-secret';

function hookWith(lab, config) {
  write(join(lab.folder('helper'), 'app.conf'), `[default]\n${config}\n[db1]\n[db2]\n`);
  write(join(lab.folder('helper'), 'broken.conf'), '[default]\nvip_type = aws\nnonsense\n[other]\n');
  return async (...args) => {
    const { code, stdout, stderr } = await run(['hook', ...args, '--helper-config-dir', lab.folder('helper')]);
    expect(stdout + stderr).not.toContain(SECRET);
    return { code, output: stdout + stderr };
  };
}

const masters = (oldPort, newPort) =>
  [
    ['orig', 'db1', '127.0.0.1', oldPort],
    ['new', 'db2', '127.0.0.2', newPort],
  ].flatMap(([role, host, ip, port]) =>
    Object.entries({ host, ip, port, user: 'mha', password: SECRET }).map(([k, v]) => `--${role}_master_${k}=${v}`),
  );
const said = (code, pattern) => ({ code, output: expect.stringMatching(pattern) });

test('the command type moves a VIP from a dead host, checks the result, and keeps its arguments out of the log', async () => {
  const lab = testLab();
  const cloud = lab.folder('cloud');
  const script = writeScript(
    lab,
    'cloud',
    `[ -e ${lab.root}/stuck ] && [ "$1" != check ] && exit 0
    case $1 in add) echo "$3 $MHA_HELPER_IP" >"${cloud}/$2" ;; remove) rm "${cloud}/$2" ;; check) test -e "${cloud}/$2" ;; esac`,
  );
  const commands = ['add', 'remove', 'check'].map(
    (verb) => `vip_${verb}_command = ${script} ${verb} {host} '{"ip": "{vip}"} ; $(id)' --token=${SECRET}`,
  );
  const hook = hookWith(lab, `vip_type = command\nwriter_vip_cidr = 192.0.2.9/32\n${commands.join('\n')}`);
  const next = await LabServer.create(lab, { host: '127.0.0.2', port: await freePort(lab), serverId: 2 });
  await next.sql(`ALTER USER ${MHA_ACCOUNT.user} IDENTIFIED BY '${SECRET}'`);
  const failover = (command) => hook('failover', `--command=${command}`, ...masters(1, next.port));

  write(join(cloud, 'db1'), '');
  for (const command of ['stop', 'stop', 'start', 'start']) expect((await failover(command)).code).toBe(0);
  expect(readdirSync(cloud)).toEqual(['db2']);
  expect(readFileSync(join(cloud, 'db2'), 'utf8')).toBe('{"ip": "192.0.2.9"} ; $(id) 127.0.0.2\n');

  write(join(cloud, 'db1'), '');
  write(join(lab.root, 'stuck'), '');
  expect(await failover('stop')).toEqual(said(10, /sees no change.*not fenced/s));
  expect(await failover('stopssh')).toEqual(said(20, /sees no change/));
  writeScript(lab, 'cloud', `exec ${process.execPath} -e 'throw new Error("no token")'`);
  expect(await failover('stopssh')).toEqual(said(0, /Warning: vip_check_command exited with 1.*seems to have crashed/));
  writeScript(lab, 'cloud', 'echo "bad call: $*" >&2; exit 3');
  expect(await failover('stopssh')).toEqual(said(20, /vip_check_command exited with 3: bad call.*--token=\*\*\*/));
});

test('--dry-run prints the steps in order, and connects to nothing', async () => {
  const lab = testLab();
  let connections = 0;
  const server = createServer().on('connection', () => connections++);
  const port = (await listen(server)).split(':')[1];
  const hook = hookWith(lab, 'vip_type = metal\nwriter_vip_cidr = 192.0.2.9/24\ncluster_interface = eth0');
  const steps = (command) => hook('online-change', `--command=${command}`, '--dry-run', ...masters(port, 1));
  expect(await steps('stop')).toEqual(
    said(
      0,
      /Would make the new master db2:1 read-only\nWould remove the VIP 192.0.2.9\/24 from db1\nWould make the old.*\nWould wait up to 5 s.*\nWould kill/,
    ),
  );
  expect(await steps('start')).toEqual(
    said(0, /Would make the new master db2:1 writable\nWould add.*\nWould announce/),
  );
  expect(connections).toBe(0);
});

test('a broken file stops its own cluster alone, and wrong arguments stop a hook', async () => {
  const hook = hookWith(testLab(), 'vip_type = none');
  const status = (host) => hook('failover', '--command=status', `--orig_master_host=${host}`);
  expect(await status('DB1')).toEqual(said(0, /app.conf is valid/));
  expect(await status('other')).toEqual(said(20, /broken.conf:3: the line is not key = value/));
  expect(await status('db9')).toEqual(said(20, /has a section for db9/));
  expect(await hook('failover', '--command=start', '--orig_master_host=db1')).toEqual(said(20, /--new_master_host/));
  expect(await hook('failover', '--command=restart')).toEqual(said(20, /Give status/));
  expect(await hook('report')).toEqual(said(10, /--subject is missing/));
});

test("an error in the report's keys or another host's fails status, and no failover", async () => {
  const hook = hookWith(testLab(), 'vip_type = none\nreport_email = x\n[db3]\nkill_after_timeout = 5s');
  const call = (command, host) => hook('failover', `--command=${command}`, `--orig_master_host=${host}`);
  expect(await call('status', 'db1')).toEqual(said(20, /report_email/));
  expect(await call('stopssh', 'db1')).toEqual(said(0, /Warning.*report_email.*Warning.*kill_after_timeout/s));
  expect(await call('stopssh', 'db3')).toEqual(said(20, /kill_after_timeout/));
});

async function listen(server, socketOwner = server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `127.0.0.1:${socketOwner.address().port}`;
}

test('the report goes by mail and webhook as text, even from a faulty config, and each way fails alone', async () => {
  const lab = testLab();
  const [mails, posts] = [[], []];
  const smtp = new SMTPServer({
    authOptional: true,
    disableReverseLookup: true,
    async onData(stream, { envelope }, done) {
      mails.push({ to: envelope.rcptTo.map(({ address }) => address), message: await text(stream) });
      done();
    },
  });
  const relay = await listen(
    smtp.on('error', () => {}),
    smtp.server,
  );
  const web = await listen(
    createServer(async (request, response) => {
      posts.push({ login: request.headers.authorization, ...JSON.parse(await text(request)) });
      if (!request.url.includes('silent')) response.end();
    }),
  );
  const report = (config) =>
    hookWith(lab, `vip_type = aws\nstep_timeout = 2\nreport_email = a@lab.test, b@lab.test\n${config}`)(
      'report',
      ...['--orig_master_host=db1', '--new_master_host=db2', '--new_slave_hosts=', '--conf=/etc/mha/app.cnf'],
      ...['--subject=done\r\nBcc: c@lab.test', '--body=first\n.\nlast'],
    );

  const webhook = `report_webhook = http://u:${SECRET}@${web}/${SECRET}`;
  expect((await report(`smtp_host = ${relay}\n${webhook}\nstep_timeout = 60`)).code).toBe(0);
  expect(mails[0].to).toEqual(['a@lab.test', 'b@lab.test']);
  expect(mails[0].message).toMatch(/^Subject: done +Bcc: c@lab.test\r$.*\r\n\r\nfirst\r\n\.\r\nlast/ms);
  expect(posts[0]).toMatchObject({ login: `Basic ${btoa(`u:${SECRET}`)}`, newMaster: 'db2', body: 'first\n.\nlast' });
  expect(await report(`smtp_host = 127.0.0.1:1\n${webhook}/silent`)).toEqual(
    said(10, /Could not mail.*Could not post.*timeout/s),
  );
  expect(posts).toHaveLength(2);
});

test('failover and switchover show the verdict first, and ask only on a terminal', async () => {
  const lab = testLab();
  const { file } = writeCluster(lab, 'app', { servers: ['127.0.0.1:1', '127.0.0.2:1'] });
  const called = join(lab.root, 'called');
  const mha = writeScript(lab, 'mha', `echo "$@" >${called}; exit 10`);
  const flags = [
    '--force',
    '-c',
    file,
    '--global-conf',
    lab.globalConf,
    '--switch-command',
    mha,
    '--status-source',
    'file',
  ];

  expect(await run(['switchover', ...flags.slice(1)])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^Refused: The servers do not show which of them is the master/),
  });
  const dry = await run(['failover', '-d', '127.0.0.1', '--dry-run', ...flags]);
  expect(dry.stdout).toMatch(/^app +BLOCKED.*Would run: .*--dead_master_port=1 --ignore_last_failover\n$/s);
  expect(await run(['failover', '-d', 'db9', ...flags])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('db9'),
  });
  for (const [answer, exit] of [
    ['', 1],
    ['y', 10],
  ]) {
    expect(existsSync(called)).toBe(false);
    const terminal = new Terminal(lab, [EXPORTER, 'switchover', ...flags]);
    await terminal.shows(/Warning: .*At risk.*Replace the live master/s);
    terminal.enter(answer);
    await terminal.shows(`exit ${exit} `);
  }
  expect((await run(['switchover', '-n', '127.0.0.2', ...flags, '--', '--running_updates_limit=5'])).code).toBe(10);
  expect(readFileSync(called, 'utf8')).toMatch(
    /^--master_state=alive .* --orig_master_is_new_slave --new_master_host=127.0.0.2 --new_master_port=1 --running_updates_limit=5$/m,
  );
});
