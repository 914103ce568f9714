import type { Labels } from '../../../encoding/model.ts';
import { toSampleValue } from '../../../encoding/server-values.ts';
import type { LabelColumn, ResultRow, ValueColumn } from './definition.ts';

function own<T>(record: Readonly<Record<string, T>> | undefined, key: string): T | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}

export const cell = (row: ResultRow, column: string): string | null | undefined => own(row, column.toLowerCase());
export const labelName = (label: LabelColumn): string => (typeof label === 'string' ? label : label.name);
export const labelColumn = (label: LabelColumn): string =>
  typeof label === 'string' ? label : (label.column ?? label.name);

export function labelsOf(row: ResultRow, columns: readonly LabelColumn[] = [], fixed: Labels = {}): Labels {
  const labels = { ...fixed };
  for (const label of columns) {
    const { map, ifNull = '' } = typeof label === 'string' ? { map: undefined } : label;
    const text = cell(row, labelColumn(label));
    labels[labelName(label)] = typeof text === 'string' ? (own(map, text) ?? text) : ifNull;
  }
  return labels;
}

/** As text, so that a 64-bit value keeps every digit. */
export function numberOf(
  row: ResultRow,
  { column, map, ifNull, divideBy }: Pick<ValueColumn, 'column' | 'map' | 'ifNull' | 'divideBy'>,
): string | undefined {
  const text = cell(row, column);
  if (text === undefined) return undefined;
  const value = text === null ? ifNull?.toString() : (own(map, text)?.toString() ?? toSampleValue(text));
  return value !== undefined && divideBy ? String(Number(value) / divideBy) : value;
}
