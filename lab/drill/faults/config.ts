import type { Settings } from '../../cluster.ts';
import type { Change, Changes } from '../change.ts';
import { addBinlogServer } from '../settings.ts';

/** Saved while the manager runs. It reads the config again once the master is dead. */
const saved = (settings: Settings, ...takesInCluster: string[]): Change => ({
  replicas: 0,
  takesInCluster,
  apply: (stage) => stage.configure(settings),
});

const flag = (name: string): Change => ({ replicas: 0, managerFlags: [name] });

export const CONFIG_FAULTS: Changes = {
  'config-typo': saved({ pasword: 'x' }),
  'config-wrong-repl-password': { ...saved({ repl_password: 'stale' }, 'repl_password'), needsMhaLogin: true },
  'config-wrong-repl-user': saved({ repl_user: 'nobody' }, 'repl_password'),
  'config-comment-after-value': {
    replicas: 1,
    takes: ['role'],
    apply: (stage, replica) => stage.configure({ candidate_master: '1 # big box' }, replica),
  },
  'no-master-everywhere': {
    replicas: 0,
    apply(stage) {
      for (const replica of stage.cluster.replicas) stage.configure({ no_master: 1 }, replica);
    },
  },
  'not-in-config': {
    replicas: 1,
    takesInCluster: ['topology'],
    apply: (stage, replica) =>
      stage.editConfig((config) =>
        config
          .split(/^(?=\[)/m)
          .filter((section) => !section.includes(`hostname=${replica.host}\n`))
          .join(''),
      ),
  },
  'binlog-server-on-master': {
    replicas: 0,
    takesInCluster: ['binlog server'],
    prepare: (stage) => addBinlogServer(stage, stage.master.host),
  },
  'new-master-by-flag': {
    replicas: 1,
    takesInCluster: ['new master'],
    prepare: (stage, { host, port }) =>
      stage.managerFlags.push(`--new_master_host=${host}`, `--new_master_port=${port}`),
  },
  'skip-change-master': flag('--skip_change_master'),
  'skip-disable-read-only': flag('--skip_disable_read_only'),
  'skip-save-master-binlog': flag('--skip_save_master_binlog'),
};
