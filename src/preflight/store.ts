import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { ManagerSnapshot } from '../facts/cluster.ts';
import type { PreflightResult } from '../facts/preflight.ts';
import { preflightPath, writePreflight } from '../facts/preflight-file.ts';
import { attempt } from '../mha/process-table.ts';
import { fileErrorText } from '../support/errors.ts';

/** Of the folder, or of the one that it would be made in. */
function ownerOf(path: string): number | undefined {
  return attempt(() => statSync(path).uid) ?? (dirname(path) === path ? undefined : ownerOf(dirname(path)));
}

/** Gives the reason if it cannot. */
export function storeResult(app: string, { manager }: ManagerSnapshot, result: PreflightResult): string | null {
  const path = preflightPath(manager.workdir, app);
  const failure = `The result cannot be stored as ${path}`;
  // Root may write anywhere, but its keys say nothing of those of a manager that is stopped just now.
  const owner = process.getuid?.() === 0 && !manager.process && ownerOf(manager.workdir);
  if (owner) return `${failure}: the folder belongs to user ${owner}, and no manager runs. Run preflight as that user.`;
  try {
    writePreflight(path, result);
    return null;
  } catch (error) {
    return `${failure}: ${fileErrorText(error)}. Let this user write in the manager's work directory.`;
  }
}
