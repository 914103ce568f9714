import { risk } from './reason.ts';

/** What MHA meets after its checks have passed, in the order in which it meets it. */
export const COURSE_RISKS = {
  asynchronous_replication: risk(
    ['data_loss'],
    'The master acknowledges commits that no replica under MHA has received.',
    'Turn on semi-synchronous replication on the master and the replicas, or accept this risk.',
  ),
};
