import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Captured output of real servers, under other licences and so kept outside the repository. */
const ROOT = process.env.MHA_SAMPLES_DIR ?? new URL('../../../shared/samples', import.meta.url).pathname;

export const hasSamples = existsSync(ROOT);

export function samples(kind) {
  const folder = join(ROOT, kind);
  const names = hasSamples ? readdirSync(folder) : [];
  return names.map((name) => ({ name, path: join(folder, name), text: readFileSync(join(folder, name), 'utf8') }));
}

const cell = (text) => (text.trim() === 'NULL' ? null : text.trim());

function fromVertical(text) {
  const records = text.split(/^\*+ \d+\. row \*+$/m).filter((part) => part.includes(':'));
  const parsed = records.map((record) => {
    const entries = [];
    for (const line of record.split('\n')) {
      const [, name, value] = /^\s*([A-Z][A-Za-z_]+):(?:\s(.*))?$/.exec(line.trimEnd()) ?? [];
      if (name) entries.push([name, value ?? '']);
      else if (entries.at(-1)?.[1].trimEnd().endsWith(',')) entries.at(-1)[1] += `\n${line}`;
    }
    return entries;
  });
  return {
    columns: parsed[0].map(([name]) => name),
    rows: parsed.map((entries) => entries.map(([, value]) => cell(value))),
  };
}

/** The mysql client's output, in table, vertical or tab form, as the result that the server sent. */
export function toResult(text) {
  if (/^\+-/m.test(text)) {
    const lines = text.split('\n').filter((line) => line.startsWith('|'));
    const [columns, ...rows] = lines.map((line) =>
      line
        .trimEnd()
        .replace(/^\||\|$/g, '')
        .split('|')
        .map(cell),
    );
    return { columns, rows: rows.filter((row) => row.length === columns.length) };
  }
  if (/_IO_State:/.test(text)) return fromVertical(text);
  const rows = text
    .split('\n')
    .filter((line) => line.includes('\t'))
    .map((line) => line.split('\t', 2));
  return { columns: ['Variable_name', 'Value'], rows };
}
