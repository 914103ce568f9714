// Shared by the terminal and the browser, so it imports nothing that needs Node.
import type { Finding, Preparation, Unchecked } from '../readiness/finding.ts';
import type { Effect, FindingKind } from '../readiness/reasons/reason.ts';
import type { Readiness } from '../readiness/verdict.ts';

export interface LabelledFinding extends Finding {
  readonly kind: FindingKind;
}

const EFFECT_WORDS: Readonly<Record<Effect, string>> = {
  no_writer: 'leave no writer',
  replica_stranded: 'strand a replica',
  data_loss: 'lose data',
  delay: 'delay the failover',
  other: 'have another effect',
};
const MOST_SERVERS_NAMED = 3;

/** For a reader, the findings that JSON has for each server of one fix are one again. */
function labelled(findings: readonly Finding[], kind: FindingKind): LabelledFinding[] {
  const whole: LabelledFinding[] = [];
  let beforehand: Preparation[] = [];
  for (const each of findings) {
    if (each.preparatory) beforehand.push({ server: each.server ?? '', statements: each.statements });
    else {
      whole.push({ beforehand, ...each, kind });
      beforehand = [];
    }
  }
  return whole;
}

export function labelledFindings({
  blockers,
  unknowns,
  risks,
}: Pick<Readiness, 'blockers' | 'unknowns' | 'risks'>): LabelledFinding[] {
  return [...labelled(blockers, 'blocker'), ...labelled(unknowns, 'unknown'), ...labelled(risks, 'risk')];
}

/** What to paste, each part under a comment that says where. */
export function pasteLines({ server, statements, configEdits, commands, beforehand = [] }: Finding): string[] {
  const parts = [...beforehand, { server, statements }].filter((part) => part.statements.length > 0);
  return [
    ...parts.flatMap((part) => [`-- on ${part.server}`, ...part.statements.map((statement) => `${statement};`)]),
    ...configEdits.flatMap(({ file, line, text }) => [`# in place of line ${line} of ${file}`, ...text.split('\n')]),
    ...(commands.length > 0 ? ["# on the manager's host", ...commands] : []),
  ];
}

function serverList(servers: readonly string[]): string {
  const more = servers.length - MOST_SERVERS_NAMED;
  return servers.slice(0, MOST_SERVERS_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** Such as "may lose data" or "will strand db3:3306". */
export function effectWords({ effect, certain, replicas }: Finding): string {
  const what = effect === 'replica_stranded' && replicas?.length ? `strand ${serverList(replicas)}` : undefined;
  return `${certain ? 'will' : 'may'} ${what ?? EFFECT_WORDS[effect]}`;
}

/** Such as "accepted risk errant_gtids: may strand a replica". What could not be read has no effect to tell. */
export function findingHeading(finding: LabelledFinding): string {
  const { kind, reason, accepted } = finding;
  return `${accepted ? 'accepted ' : ''}${kind} ${reason}${kind === 'unknown' ? '' : `: ${effectWords(finding)}`}`;
}

/** What goes between the heading and the message, where they share a line. */
export const afterHeading = ({ kind }: LabelledFinding): string => (kind === 'unknown' ? ': ' : '. ');

export function uncheckedHeading({ check, servers }: Unchecked): string {
  return `unchecked ${check}${servers.length > 0 ? ` (${serverList(servers)})` : ''}`;
}

/** What to say beside a server that MHA may promote. */
export function candidateWords(
  { candidate, candidates }: Pick<Readiness, 'candidate' | 'candidates'>,
  server: string,
): string | undefined {
  if (server === candidate) return 'candidate';
  return candidates.includes(server) ? 'possible candidate' : undefined;
}
