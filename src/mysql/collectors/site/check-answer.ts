import { cell, labelColumn, labelsOf, numberOf } from '../declared/columns.ts';
import type { QueryDefinition } from '../declared/definition.ts';
import type { Answer } from '../declared/statements.ts';

/** Throws for a column that is not there, and warns of rows that give less than their author would think. */
export function checkAnswer(query: QueryDefinition, { columns, rows }: Answer): string | undefined {
  const { labels = [], values = [], histogram } = query;
  const wanted = [
    ...labels.map(labelColumn),
    ...values.map(({ column }) => column),
    ...(histogram ? [histogram.bound, histogram.count, histogram.sum] : []),
  ];
  const missing = wanted.find((column) => !columns.includes(column.toLowerCase()));
  if (missing) throw new Error(`the result has no column ${missing}. It has ${columns.join(', ')}`);
  const wordy = values.find((value) => rows.some((row) => cell(row, value.column) && !numberOf(row, value)));
  if (wordy) return `the column ${wordy.column} holds text that is no number, which is left out. Give it a map`;
  if (histogram || new Set(rows.map((row) => JSON.stringify(labelsOf(row, labels)))).size === rows.length)
    return undefined;
  return 'several rows have the same labels, and only the first counts. Add a label that tells them apart';
}
