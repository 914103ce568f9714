import { type Command, Option } from 'commander';
import { VERSION } from '../support/package.ts';
import { option, positiveDurationMs, withCommonFlags } from './common-flags.ts';

/** check_mysql_health takes these, and they change nothing in a result. */
const WITHOUT_EFFECT = [
  '-v, --verbose',
  '-d, --debug',
  '-a, --absolute',
  '-3',
  '--perfdata',
  '--eyecandy',
  '--scream',
  '--encode',
  '--method <method>',
];

const repeated = (value: string, previous: string[] = []): string[] => [...previous, value];

export function addCheckFlags(command: Command): void {
  command
    .version(VERSION)
    .option('-m, --mode <mode>', 'what to check; "list" prints the modes')
    .option('-w, --warning <range>', 'N, N:, ~:N, A:B or @A:B')
    .option('-c, --critical <range>', 'likewise')
    .option('--name <name>', 'a statement, table or replication channel, by mode')
    .option('--name2 <name>', 'labels or a pattern, for --mode sql')
    .option('--regexp', 'match the result of --mode sql against --name2')
    .option('--units <unit>', 'the unit of --mode sql')
    .option('--lookback <seconds>', 'take rates and ratios over this time')
    .option('-H, --hostname <host>', 'one server, in place of every discovered one')
    .option('-P, --port <port>')
    .option('-S, --socket <path>')
    .option('-u, --username <user>')
    .option('-p, --password <password>')
    .option('--database <name>')
    .option('--mycnf <file>', 'an option file that names one server')
    .option('--mycnfgroup <group>', 'a group in it, beside [client]')
    .option('--replication-user <user>', 'left out of long-running-procs', 'replication')
    .addOption(option('--statefilesdir <dir>', 'where counters are kept between runs'))
    .addOption(option('--extensions-dir <dir>', 'where the modules of my-* modes are'))
    .option('--negate <from=to>', 'turn one result into another, such as unknown=critical', repeated)
    .option('-e, --environment <name=value>', 'set a variable', repeated)
    .addOption(new Option('--report <style>', 'short names only the problems').choices(['long', 'short', 'html']))
    .addOption(new Option('--labelformat <style>').choices(['pnp4nagios', 'groundwork']))
    .option('--extra-opts [section@file]', 'read more options from an ini file')
    .addOption(
      option('-t, --timeout <time>', 'UNKNOWN after this long').argParser(positiveDurationMs).default(60_000, '60s'),
    )
    .addOption(new Option('--with-mymodules-dyn-dir <dir>').hideHelp());
  for (const flags of WITHOUT_EFFECT) command.addOption(new Option(flags).hideHelp());
  withCommonFlags(command);
}
