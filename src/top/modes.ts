import { messageOf, UsageError } from '../support/errors.ts';
import { importFile } from '../support/import-file.ts';
import type { Column, Plugin, PluginTable } from './api.ts';
import { toCell } from './expression.ts';
import { sqlPart } from './parts.ts';
import type { Settings } from './settings.ts';
import { BUFFER_TABLES, IO_TABLES, ROW_TABLES } from './tables/engine.ts';
import { FLEET_TABLE } from './tables/fleet.ts';
import { OPEN_TABLES, QUERY_TABLES, REPLICATION_TABLES } from './tables/server.ts';
import { commandTable, VARIABLE_SETS, variableSetTable } from './tables/status.ts';
import { SERVER_COLUMN, type Table } from './tables/table.ts';
import { DEADLOCK_TABLES, FOREIGN_KEY_TABLE, LOCK_TABLES, TRANSACTION_TABLES } from './tables/transactions.ts';

export interface Mode {
  readonly title: string;
  tables(settings: Settings): readonly Table[];
}

export const FLEET_MODE = 'A';
/** What a file with an InnoDB report can fill. */
export const FILE_MODES = 'BDFILRT';

function chosenSet({ variableSet, variableSets, statusStyle }: Settings): Table {
  const set = variableSets[variableSet] ?? VARIABLE_SETS[variableSet];
  return variableSetTable(set ? variableSet : 'general', set ?? VARIABLE_SETS.general ?? '', statusStyle);
}

export const MODES: Readonly<Record<string, Mode>> = {
  [FLEET_MODE]: { title: 'Fleet', tables: () => [FLEET_TABLE] },
  B: { title: 'Buffers', tables: () => BUFFER_TABLES },
  C: { title: 'Commands', tables: ({ commandPrefix }) => [commandTable(commandPrefix)] },
  D: { title: 'Deadlocks', tables: () => DEADLOCK_TABLES },
  F: { title: 'Foreign keys', tables: () => [FOREIGN_KEY_TABLE] },
  I: { title: 'I/O', tables: () => IO_TABLES },
  L: { title: 'Locks', tables: () => LOCK_TABLES },
  M: { title: 'Replication', tables: () => REPLICATION_TABLES },
  O: { title: 'Open tables', tables: () => [OPEN_TABLES] },
  Q: { title: 'Queries', tables: () => QUERY_TABLES },
  R: { title: 'Rows', tables: () => ROW_TABLES },
  S: { title: 'Status', tables: (settings) => [chosenSet(settings)] },
  T: { title: 'Transactions', tables: () => TRANSACTION_TABLES },
};

function fromPlugin({ id, title, sql, columns }: PluginTable): Table {
  const part = sqlPart(sql);
  return {
    id,
    title,
    needs: [part],
    columns: [SERVER_COLUMN, ...columns],
    rows: ({ now }) =>
      (now.get(part) ?? []).map((row) =>
        Object.fromEntries(Object.entries(row).map(([name, text]) => [name, toCell(text)])),
      ),
  };
}

function checkPlugin(plugin: Plugin | undefined): Plugin {
  if (!plugin?.columns && !plugin?.tables) throw new Error('its default export has neither columns nor tables');
  const columns = [
    ...Object.values(plugin.columns ?? {}),
    ...(plugin.tables ?? []).map((table) => table.columns),
  ].flat();
  if (!columns.every((column) => typeof column?.id === 'string' && typeof column.title === 'string'))
    throw new Error('a column lacks its id or title');
  if (
    !(plugin.tables ?? []).every(({ id, title, sql, mode }) => id && title && sql && mode !== FLEET_MODE && MODES[mode])
  ) {
    throw new Error("a table lacks its id, title or sql, or a server mode's key");
  }
  return plugin;
}

/** The tables of each mode, with what plugins add. */
export class Catalogue {
  private readonly added: { mode: string; table: Table }[] = [];
  private readonly columns: [tableId: string, columns: readonly Column[]][] = [];

  async loadPlugin(path: string): Promise<void> {
    try {
      const plugin = checkPlugin((await importFile<Plugin>(path)).default);
      this.columns.push(...Object.entries(plugin.columns ?? {}));
      this.added.push(...(plugin.tables ?? []).map((table) => ({ mode: table.mode, table: fromPlugin(table) })));
    } catch (error) {
      throw new UsageError(`${path}: the plugin cannot be loaded: ${messageOf(error)}. Correct it, or leave it out.`);
    }
  }

  tablesOf(mode: string, settings: Settings): Table[] {
    const tables = [
      ...(MODES[mode]?.tables(settings) ?? []),
      ...this.added.filter((each) => each.mode === mode).map(({ table }) => table),
    ];
    return tables.map((table) => ({
      ...table,
      columns: [...table.columns, ...this.columns.flatMap(([id, columns]) => (id === table.id ? columns : []))],
    }));
  }
}
