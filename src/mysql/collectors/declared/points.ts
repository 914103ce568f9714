import { float, integer, text } from '../../../encoding/influx-fields.ts';
import type { FieldValue, Labels } from '../../../encoding/model.ts';
import { cell, labelName, labelsOf, numberOf } from './columns.ts';
import type { CollectorDefinition, FieldType, PointDefinition, ResultRow } from './definition.ts';
import type { Sample } from './samples.ts';

export interface Point {
  readonly measurement: string;
  readonly tags: Labels;
  readonly fields: readonly (readonly [string, FieldValue | undefined])[];
}

const plain = (name: string): string => name.replace(/\W/g, '_');
export const measurementOf = (collector: string): string => `mysql_${plain(collector.replace(/^mysql\./, ''))}`;

function toField(type: FieldType, value: string | null | undefined): FieldValue | undefined {
  if (type === 'string') return text(value);
  if (type === 'float' || !value) return float(value);
  return integer(value) ?? integer(Number(value));
}

export function pointsOfRow(row: ResultRow, definitions: readonly PointDefinition[]): Point[] {
  return definitions
    .filter(({ when }) => when?.(row) !== false)
    .map(({ measurement, tags, fixed, fields = [], rowFields }) => ({
      measurement,
      tags: labelsOf(row, tags, fixed),
      fields: [
        ...fields.map((it) => ({ ...it, value: it.type === 'string' ? cell(row, it.column) : numberOf(row, it) })),
        ...(rowFields?.(row) ?? []),
      ].map(({ name, type, value }) => [plain(name), toField(type, value)] as const),
    }));
}

/** For a query that defines no points. */
export function pointsOfSamples(samples: readonly Sample[], measurement: string): Point[] {
  return samples.map(({ metric: { name }, value, labels }) => {
    const field = name.startsWith(`${measurement}_`) ? name.slice(measurement.length + 1) : name.replace(/^mysql_/, '');
    return { measurement, tags: labels, fields: [[plain(field), float(value)]] };
  });
}

/** One point for each set of tags. Of two fields with one name the first stays, as with samples. */
export function mergePoints(points: readonly Point[]): Point[] {
  const merged = new Map<string, { first: Point; fields: Map<string, FieldValue | undefined> }>();
  for (const point of points) {
    const key = JSON.stringify([point.measurement, point.tags]);
    const entry = merged.get(key) ?? { first: point, fields: new Map() };
    merged.set(key, entry);
    for (const [name, value] of point.fields) entry.fields.set(name, entry.fields.get(name) ?? value);
  }
  return [...merged.values()].map(({ first, fields }) => ({ ...first, fields: [...fields] }));
}

/** For the reference. */
export function measurementsOf({ name, queries }: CollectorDefinition): Record<string, string> {
  const list = (names: readonly string[]): string => names.map((each) => `\`${each}\``).join(', ');
  const described = queries.flatMap(({ points }): [string, string][] => {
    if (!points) return [[measurementOf(name), 'A float for each metric, with its labels as tags.']];
    return points.map(({ measurement, description, fields = [], tags = [], fixed = {} }) => {
      const tagList = list([...tags.map(labelName), ...Object.keys(fixed)]);
      const fieldList = list(fields.map((field) => field.name)) || 'Named by the server';
      return [measurement, description ?? `${fieldList}.${tagList && ` Tags: ${tagList}.`}`];
    });
  });
  const textsOf = (wanted: string): Set<string> =>
    new Set(described.filter(([measurement]) => measurement === wanted).map(([, words]) => words));
  return Object.fromEntries(described.map(([measurement]) => [measurement, [...textsOf(measurement)].join(' ')]));
}
