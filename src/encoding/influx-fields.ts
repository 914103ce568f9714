import { printable } from '../support/text.ts';
import type { Fields, FieldValue } from './model.ts';
import { isNumeric } from './server-values.ts';

const INT64_MAX = 2n ** 63n - 1n;
/** InfluxDB refuses a string of over 64 KiB. */
const MOST_STRING_BYTES = 64_000;
const CUT_MARK = '...(cut)';

type Nullable<T> = T | null | undefined;

/** Exact within int64 and clamped past it, where InfluxDB 1.x would refuse the line. */
export function integer(value: Nullable<number | string | boolean>): FieldValue | undefined {
  if (value === null || value === undefined) return undefined;
  if (typeof value === 'boolean') return (value ? '1i' : '0i') as FieldValue;
  if (Number.isSafeInteger(value)) return `${value}i` as FieldValue;
  if (typeof value === 'number' && !Number.isFinite(value)) return undefined;
  const digits = typeof value === 'number' ? BigInt(Math.round(value)).toString() : value;
  if (/^(?:0|-?[1-9]\d{0,17})$/.test(digits)) return `${digits}i` as FieldValue;
  if (!/^-?\d{1,400}$/.test(digits)) return undefined;
  const exact = BigInt(digits);
  return `${exact > INT64_MAX ? INT64_MAX : exact < -INT64_MAX ? -INT64_MAX : exact}i` as FieldValue;
}

export function float(value: Nullable<number | string>): FieldValue | undefined {
  const number = typeof value === 'string' && isNumeric(value) ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? (String(number) as FieldValue) : undefined;
}

/** A list such as a GTID set keeps whole items, and the mark stops it from being taken for all of them. */
function fitted(value: string): string {
  if (Buffer.byteLength(value) <= MOST_STRING_BYTES) return value;
  const { read } = new TextEncoder().encodeInto(value, new Uint8Array(MOST_STRING_BYTES - CUT_MARK.length));
  const afterComma = value.lastIndexOf(',', read - 1) + 1;
  return value.slice(0, afterComma > read / 2 ? afterComma : read) + CUT_MARK;
}

export function text(value: Nullable<string>): FieldValue | undefined {
  if (value === null || value === undefined) return undefined;
  return `"${fitted(printable(value)).replace(/["\\]/g, '\\$&')}"` as FieldValue;
}

export function fields(record: Readonly<Record<string, FieldValue | undefined>>): Fields {
  return Object.entries(record);
}
