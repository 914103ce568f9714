import { statSync } from 'node:fs';
import { isMissing } from '../support/errors.ts';
import type { ClusterConfig } from './config.ts';
import type { Manager } from './manager.ts';
import { isLive } from './manager-states.ts';
import type { Markers } from './markers.ts';
import { statusFilePath } from './status-file.ts';

const PROVISIONING_MS = 15 * 60_000;

/** A file that we may not look at counts as there: doubt must not silence alerts. */
function mayHaveContent(path: string | null, minimumBytes: number): boolean {
  try {
    return path !== null && statSync(path).size >= minimumBytes;
  } catch (error) {
    return !isMissing(error);
  }
}

/** The config is new, and nothing on disk shows that its manager has ever run. */
export function isProvisioning(config: ClusterConfig, manager: Manager, markers: Markers): boolean {
  if (config.createdAt === null || Math.abs(Date.now() - config.createdAt) >= PROVISIONING_MS) return false;
  return !(
    isLive(manager) ||
    manager.process ||
    Object.values(markers).some((marker) => marker.writtenAt !== null || marker.error !== null) ||
    mayHaveContent(statusFilePath(manager.workdir, config.app), 0) ||
    mayHaveContent(manager.log, 1)
  );
}
