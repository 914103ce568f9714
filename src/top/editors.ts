import { UsageError } from '../support/errors.ts';
import { didYouMean } from '../support/text.ts';
import type { Dialogs } from './dialogs.ts';
import { compile, compileSet } from './expression.ts';
import { isValidInterval, type TableSettings } from './settings.ts';
import type { ViewState } from './state.ts';
import { allColumns, words } from './table-view.ts';
import { VARIABLE_SETS } from './tables/status.ts';
import { COLOURS, type Table } from './tables/table.ts';

const TABLE_MENU = `s  sort order
c  choice and order of columns
g  columns to group by (= switches grouping)
f  saved filters
o  colour rules
n  columns of your own
r  back to the defaults`;

/** The dialogs that change what a table shows. A wrong answer throws, and changes nothing. */
export class TableEditor {
  private readonly settings: TableSettings;
  private readonly ids: string[];

  constructor(
    private readonly table: Table,
    private readonly state: ViewState,
    private readonly dialogs: Dialogs,
  ) {
    this.settings = state.settingsOf(table);
    this.ids = allColumns(table, this.settings).map(({ id }) => id);
  }

  async menu(): Promise<void> {
    const key = await this.dialogs.show(
      `${this.table.title} (${this.table.id})\n\n${TABLE_MENU}`,
      'Press one of these keys.',
    );
    if (key === 'r') delete this.state.settings.tables[this.table.id];
    else if (key === 'o') await this.colours();
    else if (key === 'f')
      await this.expressions(
        'filters',
        'Rows are kept while every filter holds, as in: slow = time > 10 && user != "batch"',
      );
    else if (key === 'n')
      await this.expressions('customColumns', 'A column from the others, as in: minutes = time / 60');
    else if (key === 's' || key === 'c' || key === 'g')
      await this.list(({ s: 'sort', c: 'columns', g: 'groupBy' } as const)[key]);
  }

  async list(key: 'sort' | 'columns' | 'groupBy'): Promise<void> {
    const visible = allColumns(this.table, this.settings).flatMap(({ id, isHidden }) => (isHidden ? [] : id));
    const current = this.settings[key] ?? (key === 'columns' ? visible.join(' ') : this.table[key]);
    const label = { sort: 'Sort by (-name reverses)', columns: 'Columns', groupBy: 'Group by' }[key];
    const answer = await this.ask('', label, current);
    if (answer === undefined) return;
    this.checkNames(words(answer).map((term) => (key === 'sort' ? term.replace(/^[-+]/, '') : term)));
    this.save({ [key]: answer || undefined });
    if (key === 'groupBy') this.state.passingOf(this.table).isGrouped = answer !== '';
  }

  reverse(): void {
    this.save({
      sort: words(this.settings.sort ?? this.table.sort)
        .map((term) => (term.startsWith('-') ? term.slice(1) : `-${term.replace('+', '')}`))
        .join(' '),
    });
  }

  async quickFilter(): Promise<void> {
    const answer = await this.ask('A pattern for any column, or a column and a pattern. \\ clears it.', 'Filter');
    if (!answer) return;
    const [, column = '', rest = ''] = /^(\S+) (.+)$/.exec(answer) ?? [];
    const isForColumn = this.ids.includes(column);
    this.state.passingOf(this.table).quickFilter = {
      column: isForColumn ? column : undefined,
      pattern: new RegExp(isForColumn ? rest : answer, 'i'),
    };
  }

  private async expressions(key: 'filters' | 'customColumns', help: string): Promise<void> {
    const { ...current } = this.settings[key] ?? {};
    const listed = Object.entries(current).map(([name, text]) => `  ${name} = ${text}`);
    const answer = await this.ask([help, 'A name alone removes it.', ...listed].join('\n'), 'Name = expression');
    if (!answer) return;
    const [, name, text] =
      /^([a-z]\w*)(?:\s*=\s*(.+))?$/.exec(answer.replace(/^\w+/, (word) => word.toLowerCase())) ?? [];
    if (!name) throw new UsageError('Write it as: name = expression');
    if (text) this.checkNames(compile(text).names);
    if (text) current[name] = text;
    else delete current[name];
    const showsIt =
      key === 'customColumns' && text && this.settings.columns && !words(this.settings.columns).includes(name);
    this.save({ [key]: current, ...(showsIt && { columns: `${this.settings.columns} ${name}` }) });
  }

  private async colours(): Promise<void> {
    const rules = this.settings.colours ?? [];
    const listed = rules.map(({ colour, when }) => `  ${colour} ${when}`);
    const answer = await this.ask(
      [`One of ${COLOURS.join(', ')}, then an expression. A colour alone removes its rules.`, ...listed].join('\n'),
      'Rule',
    );
    if (!answer) return;
    const [word, when = ''] = answer.split(/ +(.*)/);
    const colour = COLOURS.find((each) => each === word);
    if (!colour) throw new UsageError(`Start with one of ${COLOURS.join(', ')}.`);
    if (when) this.checkNames(compile(when).names);
    this.save({ colours: when ? [{ colour, when }, ...rules] : rules.filter((rule) => rule.colour !== colour) });
  }

  private ask(help: string, label: string, initial?: string): Promise<string | undefined> {
    return this.dialogs.ask(
      [`Columns of ${this.table.id}: ${this.ids.join(' ')}`, help].filter(Boolean).join('\n\n'),
      label,
      initial,
      this.ids,
    );
  }

  private checkNames(names: readonly string[]): void {
    const unknown = names.find((name) => name !== 'cnt' && !this.ids.includes(name));
    if (unknown) throw new UsageError(`There is no column "${unknown}".${didYouMean(unknown, this.ids)}`);
  }

  private save(changes: TableSettings): void {
    this.state.settings.tables[this.table.id] = { ...this.settings, ...changes };
  }
}

export async function editInterval({ settings }: ViewState, dialogs: Dialogs): Promise<void> {
  const answer = await dialogs.ask(`The screen refreshes every ${settings.intervalSeconds} s.`, 'Seconds');
  if (!answer) return;
  if (!isValidInterval(Number(answer))) throw new UsageError('Give a number of seconds, from 0.1 on.');
  settings.intervalSeconds = Number(answer);
}

export async function editCommandPrefix({ settings }: ViewState, dialogs: Dialogs): Promise<void> {
  settings.commandPrefix =
    (await dialogs.ask('Such as Com_, Select_ or Handler_.', 'Prefix')) || settings.commandPrefix;
}

/** Chooses a set, and with `edits` or for a new name asks what is in it. */
export async function editVariableSet({ settings }: ViewState, dialogs: Dialogs, edits: boolean): Promise<void> {
  const sets = { ...VARIABLE_SETS, ...settings.variableSets };
  const names = Object.keys(sets);
  const name = edits
    ? settings.variableSet
    : await dialogs.ask(`Sets: ${names.join(', ')}. A new name makes a new one.`, 'Set', '', names);
  if (!name) return;
  if (edits || !names.includes(name)) {
    const text = await dialogs.ask(
      'Status values, variables and InnoDB figures, as in: Questions, Questions/Uptime as QPS',
      name,
      edits ? sets[name] : '',
    );
    if (!text) return;
    compileSet(text);
    settings.variableSets[name] = text;
  }
  settings.variableSet = name;
}

export async function chooseScope(state: ViewState, dialogs: Dialogs, kind: 'cluster' | 'servers'): Promise<boolean> {
  const known = [
    ...new Set(state.feed.targets.flatMap(({ id, cluster }) => (kind === 'servers' ? id : (cluster ?? [])))),
  ];
  const answer = await dialogs.ask(
    `${known.join('  ')}\n\nNothing means all.`,
    kind === 'cluster' ? 'Cluster' : 'Servers',
    '',
    known,
  );
  if (answer === undefined) return false;
  const chosen = (kind === 'cluster' ? [answer].filter(Boolean) : words(answer)).map((word) => {
    const found = known.find((name) => name === word) ?? known.find((name) => name.startsWith(`${word}:`));
    if (!found) throw new UsageError(`"${word}" is not known.${didYouMean(word, known)}`);
    return found;
  });
  state.scope = chosen.length === 0 ? {} : kind === 'cluster' ? { cluster: chosen[0] } : { servers: chosen };
  return true;
}
