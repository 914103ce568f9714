import { startSetbacks } from './3-shutdown/hosts.ts';
import { savingSetbacks } from './4-saving/hosts.ts';
import type { Course, Courses } from './5-selection/courses.ts';
import { copyingSetbacks } from './6-catch-up/hosts.ts';
import { catchUpSetbacks } from './6-catch-up/new-master.ts';
import { promotionSetbacks } from './7-promotion/writability.ts';
import { replicaSetbacks } from './8-replicas/following.ts';
import { type Finding, finding } from './finding.ts';
import type { Setback } from './obstacles/obstacle.ts';
import type { Situation } from './situation.ts';

/** One setback, with every course that meets it. */
interface Tally {
  readonly setback: Setback;
  readonly replicas: Set<string>;
  readonly surelyIn: Set<Course>;
}

function setbacksOf(course: Course, situation: Situation): Setback[] {
  const ofReplicas = [...copyingSetbacks(course, situation), ...replicaSetbacks(course, situation)];
  return [
    ...startSetbacks(course, situation),
    ...savingSetbacks(course, situation),
    ...catchUpSetbacks(course, situation),
    ...promotionSetbacks(course, situation, ofReplicas),
    ...ofReplicas,
  ];
}

/** These replicas, and those that follow the master through them. */
function withFollowers(ids: ReadonlySet<string>, { cluster }: Situation): string[] {
  const all = new Set(ids);
  for (const id of all) {
    for (const [other, { source }] of cluster.topology.nodes)
      if (source === id && other !== cluster.topology.master) all.add(other);
  }
  return cluster.servers.map(({ id }) => id).filter((id) => all.has(id));
}

function toFinding({ setback, replicas }: Tally, certain: boolean, situation: Situation): Finding {
  const { reason, server, cause, effect, fix } = setback;
  const stranded = withFollowers(replicas, situation);
  const consequences = {
    no_writer: 'end with no writer',
    replica_stranded: `leave ${stranded.join(', ')} behind`,
    data_loss: 'lose data',
    delay: 'have to wait for it',
  };
  const message = `${cause}. A failover ${certain ? 'would' : 'may'} ${consequences[effect]}.`;
  const more = { ...(fix && { fix }), ...(effect === 'replica_stranded' && { replicas: stranded }) };
  return finding(reason, server, message, { effect, certain, ...more });
}

/** Follows each course to its end. An effect is certain if no course avoids it. */
export function* forecastFindings(situation: Situation, { all: courses, deadEnd }: Courses): Generator<Finding> {
  const tallies = new Map<string, Tally>();
  const doomed = new Set<Course>();
  for (const course of courses) {
    for (const setback of setbacksOf(course, situation)) {
      const key = `${setback.reason} ${setback.server} ${setback.effect} ${setback.cause}`;
      const tally = tallies.get(key) ?? { setback, replicas: new Set(), surelyIn: new Set() };
      tallies.set(key, tally);
      if (setback.replica) tally.replicas.add(setback.replica);
      if (setback.isSure) tally.surelyIn.add(course);
      if (setback.isSure && setback.effect === 'no_writer') doomed.add(course);
    }
  }
  // With a server unread, there are courses that we do not know.
  const { isComplete, master } = situation;
  for (const tally of tallies.values()) {
    const { setback, surelyIn } = tally;
    // Without a writer every replica is left behind as well.
    const isCovered = (course: Course): boolean =>
      surelyIn.has(course) || (doomed.has(course) && ['no_writer', 'replica_stranded'].includes(setback.effect));
    yield toFinding(tally, isComplete && surelyIn.size > 0 && courses.every(isCovered), situation);
  }
  if (deadEnd === undefined || !isComplete || !master) return;
  yield courses.length === 0
    ? finding('no_eligible_replica', null, `MHA would find nobody to promote: ${deadEnd}.`)
    : finding('candidates_lag', null, `MHA may find nobody to promote: ${deadEnd}.`);
}
