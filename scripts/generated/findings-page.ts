import { REASONS } from '../../src/readiness/reasons/index.ts';
import type { FindingKind } from '../../src/readiness/reasons/reason.ts';
import { code, page, table } from './markdown.ts';

function reasonsOf(kind: FindingKind): string {
  const rows = Object.entries(REASONS).filter(([, info]) => info.kind === kind);
  return table(
    ['reason', 'when', 'fix'],
    rows.map(([reason, { when, fix }]) => [code(reason), when, fix]),
  );
}

export function findingsPage(): string {
  return page(
    'Findings',
    'Each finding of the [failover verdict](readiness.md) has one of these stable reasons.',
    '## Blockers',
    'MHA would not fail over. The verdict is `blocked`.',
    reasonsOf('blocker'),
    '## Unknowns',
    'Something could not be read. Without a blocker, the verdict is `unknown`.',
    reasonsOf('unknown'),
    '## Risks',
    'MHA would go ahead, but data or availability is at stake. A risk does not change the verdict.',
    reasonsOf('risk'),
  );
}
