import { perObject } from '../support/memo.ts';
import fieldTypes from './field-types.json' with { type: 'json' };
import { float, integer, text } from './influx-fields.ts';
import { isFieldName } from './line-protocol.ts';
import type { Fields, FieldValue } from './model.ts';

const STRINGS = new Set(fieldTypes.string);
const FLOATS = new Set(fieldTypes.float);
const SWITCH_WORDS = new Map([
  ...['ON', 'YES', 'Yes', 'ON_PERMISSIVE'].map((word) => [word, '1'] as const),
  ...['OFF', 'NO', 'No', 'OFF_PERMISSIVE', 'DISABLED'].map((word) => [word, '0'] as const),
  ['DEMAND', '2'],
  ['WARN', '2'],
]);

/**
 * A status or system variable as a field. Its name alone decides the type, because InfluxDB drops a
 * whole point when one field differs in type from another server's. A value that does not fit is left out.
 */
export function variableField(name: string, value: string): FieldValue | undefined {
  if (value === '') return undefined;
  if (STRINGS.has(name)) return text(value);
  if (FLOATS.has(name)) return float(value);
  return integer(value) ?? integer(SWITCH_WORDS.get(value));
}

type Names = readonly string[];
type Values = readonly (string | undefined)[];

/** The last values that were written under these names, and their text. The next server has mostly the same. */
const lastWritten = perObject((names: Names) => ({
  values: Array.from<unknown, string | undefined>(names, () => undefined),
  texts: Array.from(names, () => ''),
}));

function write(names: Names, values: Values): string {
  const last = lastWritten(names);
  for (let at = 0; at < names.length; at++) {
    const value = values[at];
    if (value === last.values[at]) continue;
    const name = names[at] as string;
    const field = value !== undefined && isFieldName(name) ? variableField(name, value) : undefined;
    last.values[at] = value;
    last.texts[at] = field === undefined ? '' : `,${name}=${field}`;
  }
  return last.texts.join('');
}

/** Hundreds of variables as fields. Those without a value are withheld. */
export class VariableFields implements Fields {
  constructor(
    private readonly names: Names,
    private readonly values: Values,
    private readonly rest?: VariableFields,
  ) {}

  get written(): string {
    return write(this.names, this.values) + (this.rest?.written ?? '');
  }

  named(isWanted: (name: string) => boolean): [string, FieldValue | undefined][] {
    const { names, values } = this;
    const chosen: [string, FieldValue | undefined][] = [];
    for (let at = 0; at < names.length; at++) {
      const name = names[at] as string;
      const value = values[at];
      if (value !== undefined && isWanted(name)) chosen.push([name, variableField(name, value)]);
    }
    return this.rest ? chosen.concat(this.rest.named(isWanted)) : chosen;
  }

  [Symbol.iterator](): Iterator<[string, FieldValue | undefined]> {
    return this.named(() => true).values();
  }
}
