import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import type { Change, Changes } from '../change.ts';
import { checkFrom, usePlainPassword, WORKING_SCRIPT } from '../settings.ts';

/** A script that works when the manager starts, and is damaged afterwards. */
const damaged = (key: string, damage: (path: string) => void): Change => ({
  replicas: 0,
  takesInCluster: [key],
  prepare: (stage) => stage.configure({ [key]: stage.script(key, WORKING_SCRIPT) }),
  apply: (stage) => damage(stage.script(key, WORKING_SCRIPT)),
});

export const rewritten = (content: string, key = 'master_ip_failover_script'): Change =>
  damaged(key, (path) => writeFileSync(path, content));

const MISSING_CHECK = damaged('secondary_check_script', rmSync);

export const HOOK_FAULTS: Changes = {
  'hook-not-executable': damaged('master_ip_failover_script', (path) => chmodSync(path, 0o644)),
  'hook-missing': damaged('master_ip_failover_script', rmSync),
  'hook-without-interpreter': rewritten('#!/usr/bin/absent-interpreter\n'),
  'hook-without-env-interpreter': rewritten('#!/usr/bin/env absent-interpreter\n'),
  'hook-with-dos-line-ends': rewritten(WORKING_SCRIPT.replaceAll('\n', '\r\n')),
  'hook-shell-syntax-error': rewritten('#!/bin/sh\nif true; then\nexit 0\n'),
  // The placeholder that MHA's sample hook ships with is such an error.
  'hook-perl-syntax-error': rewritten('#!/usr/bin/env perl\nuse strict;\nFIXME_xxx;\nexit 0;\n'),
  'hook-without-perl-module': rewritten('#!/usr/bin/perl\nuse Absent::Module;\nexit 0;\n'),
  'shutdown-script-missing': damaged('shutdown_script', rmSync),
  'shutdown-script-syntax-error': rewritten('#!/bin/bash\ncase $1 in\n', 'shutdown_script'),
  'report-script-missing': damaged('report_script', rmSync),
  'secondary-check-missing': {
    ...MISSING_CHECK,
    async prepare(stage, ...replicas) {
      await usePlainPassword(stage);
      await MISSING_CHECK.prepare?.(stage, ...replicas);
    },
  },
  /** The lab's password has a semicolon. */
  'secondary-check-with-shell-password': {
    replicas: 0,
    takesInCluster: ['secondary_check_script'],
    prepare: async (stage) => checkFrom(stage, [(await stage.cluster.addHost()).address]),
  },
  'secondary-check-from-master': {
    replicas: 0,
    takesInCluster: ['secondary_check_script'],
    async prepare(stage) {
      await usePlainPassword(stage);
      checkFrom(stage, [stage.server('db2').host, stage.master.host]);
    },
  },
};
