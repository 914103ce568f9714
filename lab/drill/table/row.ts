/** Modes are letters: M for MariaDB, P for MySQL with positions, and G for MySQL with GTID. That is 8.0, unless the words say mysql9. */
export type Row = readonly [modes: string, words: string, expected: string, reason?: string];
