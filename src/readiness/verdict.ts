import type { ClusterFacts, ManagerSnapshot } from '../facts/cluster.ts';
import { managerFindings } from './1-detection/manager.ts';
import { configFindings } from './2-checks/config.ts';
import { filterFindings } from './2-checks/filters.ts';
import { markerFindings } from './2-checks/markers.ts';
import { serverFindings } from './2-checks/servers.ts';
import { topologyFindings } from './2-checks/topology.ts';
import { helperFindings } from './3-shutdown/helpers.ts';
import { hookFindings } from './3-shutdown/hooks.ts';
import { selectCandidate } from './5-selection/candidate.ts';
import { type Finding, finding, kindOf, type Unchecked } from './finding.ts';
import { riskFindings } from './health/replication.ts';
import type { FindingKind } from './reasons/reason.ts';
import { situationOf } from './situation.ts';

export const VERDICTS = ['blocked', 'unknown', 'ready'] as const;
export type Verdict = (typeof VERDICTS)[number];

export interface Readiness {
  readonly verdict: Verdict;
  /** Whom MHA would most likely promote once nothing blocks it. */
  readonly candidate: string | null;
  /** All that it may promote, since the choice can be settled only as the master dies. */
  readonly candidates: readonly string[];
  readonly blockers: readonly Finding[];
  /** What could not be read, and so keeps the verdict from being ready. */
  readonly unknowns: readonly Finding[];
  readonly risks: readonly Finding[];
  readonly unchecked: readonly Unchecked[];
}

/** What MHA would do if the master died at `now`. A pure function. */
export function judgeReadiness(cluster: ClusterFacts, mha: ManagerSnapshot, now: number): Readiness {
  const situation = situationOf(cluster, mha, now);
  const { candidate, objections } = selectCandidate(situation);
  const findings = [
    ...managerFindings(situation),
    ...configFindings(situation),
    ...markerFindings(situation),
    ...hookFindings(situation, candidate),
    ...helperFindings(situation, candidate),
    ...serverFindings(situation),
    ...topologyFindings(situation),
    ...filterFindings(situation),
    ...riskFindings(situation, candidate),
  ];
  if (!candidate && situation.isComplete && situation.master) {
    findings.push(finding('no_eligible_replica', null, `MHA would find nobody to promote: ${objections.join('; ')}.`));
  }

  const distinct = [
    ...new Map(findings.map((each) => [`${each.reason} ${each.server} ${each.message}`, each])).values(),
  ];
  const ofKind = (kind: FindingKind): Finding[] => distinct.filter((each) => kindOf(each) === kind);
  const [blockers, unknowns] = [ofKind('blocker'), ofKind('unknown')];
  // Ready has to be shown, and never follows from a lack of findings alone.
  if (blockers.length + unknowns.length === 0 && !(candidate && situation.liveMaster && situation.isComplete)) {
    unknowns.push(finding('server_unread', null, 'The master or the server to promote could not be determined.'));
  }
  return {
    verdict: blockers.length > 0 ? 'blocked' : unknowns.length > 0 ? 'unknown' : 'ready',
    candidate: (situation.isComplete && candidate?.id) || null,
    candidates: situation.isComplete && candidate ? [candidate.id] : [],
    blockers,
    unknowns,
    risks: ofKind('risk'),
    unchecked: [],
  };
}
