/** Modes are letters: M for MariaDB, P for MySQL with positions, and G for MySQL with GTID. */
export type Row = readonly [modes: string, words: string, expected: string, reason?: string];
