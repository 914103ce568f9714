import { printable } from '../support/text.ts';
import type { FieldFilter, Fields, Labels, PointSink } from './model.ts';

/** Line protocol cannot express a backslash before a separator or at the end, so that one becomes a slash. */
function escapeTag(value: string): string {
  return printable(value.slice(0, 1024))
    .replace(/\\/g, (backslash, at: number, whole: string) =>
      /^[^,= \\]/.test(whole.slice(at + 1, at + 2)) ? backslash : '/',
    )
    .replace(/[,= ]/g, '\\$&');
}

/** Collects points as Influx lines. */
export class LineProtocol {
  private readonly lines: string[] = [];

  constructor(
    private readonly timeMs: number,
    private readonly filters: readonly FieldFilter[] = [],
  ) {}

  /** A sink whose points all carry these tags. */
  scope(common: Labels): PointSink {
    return {
      add: (measurement, fields, tags, timeMs = this.timeMs) =>
        this.write(measurement, fields, { ...common, ...tags }, timeMs),
    };
  }

  toString(): string {
    return this.lines.join('');
  }

  private write(measurement: string, fields: Fields, tags: Labels, timeMs: number): void {
    const parts: string[] = [];
    const chosen = this.filters.reduce((left, filter) => filter(measurement, left, tags), fields);
    for (const [name, value] of chosen) {
      if (value !== undefined && name !== '' && name !== 'time') parts.push(`${name}=${value}`);
    }
    if (parts.length === 0) return;
    const tagText = Object.keys(tags)
      .sort()
      .map((key) => (tags[key] ? `,${key}=${escapeTag(tags[key])}` : ''))
      .join('');
    this.lines.push(`${measurement}${tagText} ${parts.join(',')} ${Math.floor(timeMs)}000000\n`);
  }
}
