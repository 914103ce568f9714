import { printable } from '../support/text.ts';
import type { FieldFilter, Fields, Labels, PointSink } from './model.ts';

const PLAIN_TAG = /^[\w.:/-]{0,1024}$/;

/** Line protocol cannot express a backslash before a separator or at the end, so that one becomes a slash. */
function escapeTag(value: string): string {
  if (PLAIN_TAG.test(value)) return value;
  return printable(value.slice(0, 1024))
    .replace(/\\/g, (backslash, at: number, whole: string) =>
      /^[^,= \\]/.test(whole.slice(at + 1, at + 2)) ? backslash : '/',
    )
    .replace(/[,= ]/g, '\\$&');
}

export const isFieldName = (name: string): boolean => name !== '' && name !== 'time';

function fieldText(fields: Fields): string {
  let text = '';
  for (const field of fields) if (field[1] !== undefined && isFieldName(field[0])) text += `,${field[0]}=${field[1]}`;
  return text;
}

function tagText(tags: Labels): string {
  let text = '';
  for (const key of Object.keys(tags).sort()) if (tags[key]) text += `,${key}=${escapeTag(tags[key])}`;
  return text;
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
    const commonText = tagText(common);
    return {
      add: (measurement, fields, own, timeMs = this.timeMs) => {
        const tags = own ? Object.assign({}, common, own) : common;
        let chosen = fields;
        for (const filter of this.filters) chosen = filter(measurement, chosen, tags);
        const text = chosen.written ?? fieldText(chosen);
        if (text === '') return;
        this.lines.push(
          `${measurement}${own ? tagText(tags) : commonText} ${text.slice(1)} ${Math.floor(timeMs)}000000\n`,
        );
      },
    };
  }

  toString(): string {
    return this.lines.join('');
  }
}
