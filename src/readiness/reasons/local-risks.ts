import { risk } from './reason.ts';

/** What the files on the manager's host show. */
export const LOCAL_RISKS = {
  secondary_check_on_master: risk(
    ['no_writer'],
    "masterha_secondary_check is told to ask the master's own host, and so fails once that host is down.",
    'Name only hosts that can never be the master with -s, then restart the manager.',
  ),
  secondary_check_garbled: risk(
    ['no_writer'],
    "MHA's `user` or `password` has a character that breaks the secondary check's command line, where MHA puts it unescaped.",
    "Give MHA's account a name and password without quotes, brackets or any of ; & | < >, then restart the manager.",
  ),
  binlog_servers_on_master: risk(
    ['no_writer'],
    "Every `[binlogN]` is on the master's host, and MHA refuses to fail over when none answers over SSH.",
    'Add a [binlogN] on another host that holds a copy of the binary logs.',
  ),
  hook_script_may_fail: risk(
    ['no_writer'],
    'A hook that the failover needs lacks a module in our environment, has an error that it may not reach, or is broken for only some of the candidates.',
    "Install the script, and make it executable for the manager's user.",
  ),
  workdir_unusable: risk(
    ['no_writer', 'replica_stranded'],
    '`manager_workdir`, or the disk of the manager log, is missing, full, read-only or not writable for the manager.',
    "Free some space, and let the manager's user write there.",
  ),
};
