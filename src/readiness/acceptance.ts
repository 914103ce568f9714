import { UsageError } from '../support/errors.ts';
import { didYouMean } from '../support/text.ts';
import type { Finding } from './finding.ts';
import { REASONS, type Reason } from './reasons/index.ts';
import { EFFECTS } from './reasons/reason.ts';
import type { Readiness } from './verdict.ts';

export interface Acceptance {
  readonly reason: Reason;
  /** A name or a pattern. Null for every cluster. */
  readonly cluster: string | null;
}

const isReason = (name: string): name is Reason => Object.hasOwn(REASONS, name);

/** From `REASON[@CLUSTER]`. */
export function parseAcceptance(text: string): Acceptance {
  const [name = '', ...rest] = text.trim().split('@');
  const cluster = rest.length > 0 ? rest.join('@') : null;
  const refuse = (why: string): UsageError => new UsageError(`--accept ${text}: ${why}`);
  if (name === '' || cluster === '') throw refuse('write it as REASON or REASON@CLUSTER.');
  if (name.includes(',')) throw refuse('give --accept once for each risk.');
  const risks = Object.entries(REASONS).flatMap(([reason, { kind }]) => (kind === 'risk' ? reason : []));
  const hint = (): string => `${didYouMean(name, risks)} docs/findings.md lists the risks.`;
  if (!isReason(name)) throw refuse(`no risk has this name.${hint()}`);
  const { kind } = REASONS[name];
  if (kind === 'risk') return { reason: name, cluster };
  throw refuse(`it is ${kind === 'blocker' ? 'a blocker' : 'an unknown'}, and only a risk can be accepted.${hint()}`);
}

function worstFirst(a: Finding, b: Finding): number {
  return (
    EFFECTS.indexOf(a.effect) - EFFECTS.indexOf(b.effect) ||
    Number(a.accepted ?? false) - Number(b.accepted ?? false) ||
    Number(b.certain) - Number(a.certain)
  );
}

/** Marks the risks that have these reasons, and puts all risks in order of effect. The verdict stays. */
export function acceptRisks(readiness: Readiness, reasons: readonly Reason[]): Readiness {
  // Where a fault has become a blocker, its lesser effects are not accepted either.
  const isAccepted = ({ reason, server }: Finding): boolean =>
    reasons.includes(reason) && !readiness.blockers.some((each) => each.reason === reason && each.server === server);
  const risks = readiness.risks.map((risk): Finding => (isAccepted(risk) ? { ...risk, accepted: true } : risk));
  return { ...readiness, risks: risks.sort(worstFirst) };
}
