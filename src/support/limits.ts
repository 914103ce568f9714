const MEBIBYTE = 1024 * 1024;

/** Input past these is refused. docs/limits.md explains each. */
export const LIMITS = {
  configFileBytes: MEBIBYTE,
  entriesPerFolder: 10_000,
  serversPerCluster: 1_000,
  childOutputBytes: 64 * 1024,
  resultBytes: 32 * MEBIBYTE,
  namesPerResult: 10_000,
  valuesPerLabel: 5_000,
  logTailBytes: MEBIBYTE,
} as const;
