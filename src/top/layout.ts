import stringWidth from 'string-width';
import { printable } from '../support/text.ts';
import type { Cell, Column, Row } from './api.ts';
import type { TableView } from './table-view.ts';
import type { Colour, Table } from './tables/table.ts';

export interface Line {
  /** Printable, and no wider than the screen. Made on demand, since most lines of a long table are off it. */
  text(): string;
  readonly colour?: Colour | 'heading';
  /** Set on the lines that the cursor can rest on. */
  readonly item?: { readonly table: Table; readonly row: Row };
}

const GAP = 2;
const NARROWEST = 9;
const MEASURED_ROWS = 300;
const LONGEST_CELL = 1000;
const graphemes = new Intl.Segmenter();
const isAscii = (text: string): boolean => /^[ -~]*$/.test(text);
const widthOf = (text: string): number => (isAscii(text) ? text.length : stringWidth(text));

/** The start of the text that fits in so many terminal cells. */
function head(text: string, width: number): string {
  if (isAscii(text)) return text.slice(0, Math.max(0, width));
  let kept = '';
  let used = 0;
  for (const { segment } of graphemes.segment(text.slice(0, width * 8))) {
    used += widthOf(segment);
    if (used > width) break;
    kept += segment;
  }
  return kept;
}

/** Exactly `width` cells wide. */
export function fitCells(raw: string, width: number, alignsRight = false): string {
  const text = printable(raw);
  const shown = widthOf(text) > width ? `${head(text, width - 1)}…` : text;
  const padding = ' '.repeat(Math.max(0, width - widthOf(shown)));
  return alignsRight ? padding + shown : shown + padding;
}

export function wrap(raw: string, width: number): string[] {
  return raw.split('\n').flatMap((paragraph) => {
    const lines: string[] = [];
    for (let rest = printable(paragraph); lines.length === 0 || rest; ) {
      const piece = head(rest.slice(0, width * 8), width) || rest.slice(0, 1);
      const spaceAt = piece.length < rest.length ? piece.lastIndexOf(' ') + 1 : 0;
      const line = spaceAt > width / 2 ? piece.slice(0, spaceAt) : piece;
      lines.push(line);
      rest = rest.slice(line.length);
    }
    return lines;
  });
}

export function formatCell(cell: Cell | undefined, format: Column['format']): string {
  if (cell === null || cell === undefined || Number.isNaN(cell)) return '';
  if (typeof cell !== 'number')
    return String(cell)
      .slice(0, LONGEST_CELL)
      .replace(/(\S)\s+/g, '$1 ');
  if (format === 'percent') return `${(cell * 100).toFixed(2)}%`;
  if (format === 'bytes') {
    const power = Math.min(4, Math.floor(Math.log2(Math.max(1, cell)) / 10));
    return `${(cell / 1024 ** power).toFixed(power ? 1 : 0)}${' KMGT'[power]?.trim()}`;
  }
  if (format !== 'time') return Number.isInteger(cell) ? String(cell) : cell.toFixed(2);
  const seconds = Math.max(0, Math.floor(cell));
  const clock = new Date((seconds % 86_400) * 1000).toISOString().slice(seconds < 3600 ? 14 : 11, 19);
  return seconds < 86_400 ? clock : `${Math.floor(seconds / 86_400)}+${clock}`;
}

/** Takes from the widest text until the table fits. Numbers and names of servers are never cut. */
function shrink(widths: number[], mayShrink: readonly boolean[], available: number): void {
  let excess = widths.reduce((sum, width) => sum + width + GAP, -GAP) - available;
  for (; excess > 0; excess--) {
    const widest = Math.max(...widths.map((width, index) => (mayShrink[index] ? width : 0)));
    if (widest <= NARROWEST) return;
    widths[widths.findIndex((width, index) => mayShrink[index] && width === widest)] = widest - 1;
  }
}

function gridLines({ table, rows }: TableView, columns: readonly Column[], width: number): Line[] {
  const measured = [...rows.slice(0, MEASURED_ROWS), ...rows.slice(-MEASURED_ROWS)];
  const isNumber = columns.map(({ id }) => measured.some(({ cells }) => typeof cells[id] === 'number'));
  const widths = columns.map(({ id, title, format }) =>
    Math.min(
      width,
      Math.max(widthOf(title), ...measured.map(({ cells }) => widthOf(printable(formatCell(cells[id], format))))),
    ),
  );
  shrink(
    widths,
    columns.map(({ id }, index) => !isNumber[index] && !['cxn', 'name', 'timestring'].includes(id)),
    width,
  );
  const join = (texts: readonly string[]): string =>
    fitCells(
      texts
        .map((text, index) => fitCells(text, widths[index] ?? 0, isNumber[index]))
        .join(' '.repeat(GAP))
        .trimEnd(),
      width,
    );
  return [
    { text: () => join(columns.map(({ title }) => title)), colour: 'heading' },
    ...rows.map(({ cells, colour }) => ({
      text: () => join(columns.map(({ id, format }) => formatCell(cells[id], format))),
      colour,
      item: { table, row: cells },
    })),
  ];
}

/** A block for each server, with a line for each column. */
function pivotLines({ table, rows }: TableView, columns: readonly Column[], width: number): Line[] {
  const titleWidth = Math.max(...columns.map(({ title }) => widthOf(title))) + GAP;
  return [...new Set(rows.map(({ cells }) => cells.cxn))].flatMap((server) => {
    const own = rows.filter(({ cells }) => cells.cxn === server).map(({ cells }) => cells);
    const cellWidth = Math.min(14, Math.floor((width - titleWidth) / own.length));
    return columns.flatMap(({ id, title, format }): Line[] => {
      const texts = (id === 'cxn' ? own.slice(0, 1) : own).map((row) => formatCell(row[id], format));
      const lines =
        texts.length === 1
          ? wrap(texts[0] ?? '', Math.max(10, width - titleWidth))
          : [texts.map((text) => fitCells(text, cellWidth, true)).join('')];
      return lines.map((line, index) => ({
        text: () => fitCells(fitCells(index === 0 ? title : '', titleWidth) + line, width),
        colour: id === 'cxn' ? 'heading' : undefined,
        item: { table, row: own[0] ?? {} },
      }));
    });
  });
}

export interface LayoutOptions {
  readonly width: number;
  /** Columns scrolled off to the left. */
  readonly skip: number;
  readonly isOneServer: boolean;
}

export function tableLines(view: TableView, { width, skip, isOneServer }: LayoutOptions): Line[] {
  const { table, rows } = view;
  const title = (remark = ''): Line => ({ text: () => fitCells(table.title + remark, width), colour: 'bold' });
  if (rows.length === 0) return [title(`: ${table.emptyText ?? 'none'}`)];
  // A column that this server version leaves empty would only take room from the others.
  const filled = view.columns.filter(
    ({ id }) => !(isOneServer && id === 'cxn') && rows.some(({ cells }) => (cells[id] ?? '') !== ''),
  );
  if (filled.every(({ id }) => id === 'cxn') && filled.length < view.columns.length) return [title(': not reported')];
  return [
    title(),
    ...(table.isPivoted
      ? pivotLines(view, filled, width)
      : gridLines(view, filled.slice(Math.min(skip, filled.length - 1)), width)),
  ];
}
