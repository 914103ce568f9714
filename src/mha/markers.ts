import { statSync } from 'node:fs';
import { fileErrorText, isMissing } from '../support/errors.ts';

export interface Marker {
  readonly path: string;
  /** Null when the file is absent. */
  readonly writtenAt: number | null;
  /** Why we cannot tell. */
  readonly error: string | null;
}

/** The files that a failover leaves behind, and that make MHA refuse the next one. */
export interface Markers {
  readonly complete: Marker;
  readonly error: Marker;
}

function readMarker(path: string): Marker {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return { path, writtenAt: stats?.isFile() ? stats.mtimeMs : null, error: null };
  } catch (error) {
    return { path, writtenAt: null, error: isMissing(error) ? null : fileErrorText(error) };
  }
}

export function readMarkers(workdir: string, app: string): Markers {
  return {
    complete: readMarker(`${workdir}/${app}.failover.complete`),
    error: readMarker(`${workdir}/${app}.failover.error`),
  };
}
