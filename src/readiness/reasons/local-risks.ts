import { risk } from './reason.ts';

/** What the files on the manager's host show. */
export const LOCAL_RISKS = {
  workdir_unusable: risk(
    ['no_writer', 'replica_stranded'],
    '`manager_workdir`, or the disk of the manager log, is full or not writable for the manager.',
    "Free some space, and let the manager's user write there.",
  ),
};
