import { isMariaDbSince, isMysqlSince, type ServerVersion } from '../../../dialect/version.ts';
import type { FieldColumn, ValueColumn } from '../definition.ts';

export const PICOSECONDS = { divideBy: 1e12 } as const;
export const NO_SUCH_TABLE: readonly number[] = [1109, 1146];
export const PROCESS: readonly string[] = ['PROCESS ON *.*'];
export const COSTLY = { isDefault: false, isCostly: true } as const;
/** For those that open every table or file, to learn what changes slowly. */
export const COSTLY_AND_RARE = { isDefault: false, isCostly: true, intervalSeconds: 300 } as const;

type More = Partial<ValueColumn>;
type Maker = (column: string, name: string, help: string, more?: More) => ValueColumn;

/** Makers of value columns whose names start alike. */
export function named(prefix: string): { counter: Maker; gauge: Maker } {
  const maker =
    (type: ValueColumn['type']): Maker =>
    (column, name, help, more) => ({ column, name: prefix + name, type, help, ...more });
  return { counter: maker('counter'), gauge: maker('gauge') };
}

export function floatField(column: string, name: string = column, more: Partial<FieldColumn> = {}): FieldColumn {
  return { column, name, type: 'float', ...more };
}

export function since(version: ServerVersion, mysql: number, mariaDb: number = Number.POSITIVE_INFINITY): boolean {
  return isMysqlSince(version, mysql) || isMariaDbSince(version, mariaDb);
}

export function selectOnPerformanceSchema(...tables: string[]): string[] {
  return tables.map((table) => `SELECT ON performance_schema.${table}`);
}

/** Gives a row if the variable is on. A server that lacks it has no error to log, as it would after a SELECT. */
export function isOn(variable: string): string {
  return `SHOW VARIABLES WHERE Variable_name = '${variable}' AND Value = 'ON'`;
}

export function commaList(text: unknown): string[] {
  return String(text)
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);
}

export function placeholders(values: readonly unknown[]): string {
  return values.map(() => '?').join(', ');
}

export function withoutPrefix(text: string | null | undefined, prefix: unknown): string {
  return text?.startsWith(String(prefix)) ? text.slice(String(prefix).length) : (text ?? '');
}
