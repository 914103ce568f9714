import { isNumeric } from '../../encoding/server-values.ts';
import { accounts, WEAKNESSES, type Weakness } from '../../mysql/collectors/coded/accounts.ts';
import { isAmong, isView, listClosedTables } from '../../mysql/dialect/memory-tables.ts';
import { queryReadOnly } from '../../mysql/session/read-only-query.ts';
import { messageOf, UsageError } from '../../support/errors.ts';
import { limits, type ModeOptions, percent, type ServerMode } from './mode.ts';

/** InnoDB keeps a few megabytes free in any table, which would make a small one look badly fragmented. */
const SMALLEST_SCORED_BYTES = 32 * 1024 * 1024;
const SYSTEM_SCHEMAS = ['mysql', 'information_schema', 'performance_schema', 'sys'];
const WEAKNESS_TEXT: Record<Weakness, string> = {
  root_from_anywhere: 'root can log in from anywhere',
  no_password: 'accounts without a password',
  anonymous: 'anonymous accounts',
  any_host: 'accounts open to any host',
};

function patternOf({ name2 = '' }: ModeOptions): { pattern: RegExp; isNegated: boolean } {
  const [, negation, ignoreCase, source = ''] = /^(!)?(\(\?i\))?(.*)$/s.exec(name2) ?? [];
  try {
    return { pattern: new RegExp(source, ignoreCase ? 'i' : ''), isNegated: negation !== undefined };
  } catch (error) {
    throw new UsageError(`--name2 is not a pattern: ${messageOf(error)}`);
  }
}

export const CONTENT_MODES: readonly ServerMode[] = [
  {
    name: 'sql',
    description: 'The first number that the statement in --name returns; with --regexp, its text against --name2',
    defaults: limits('1', '5'),
    validate(options) {
      if (!options.name) throw new UsageError('--mode sql needs a statement in --name.');
      if (options.isRegexp && !options.name2) throw new UsageError('--regexp needs a pattern in --name2.');
      if (options.isRegexp) patternOf(options);
    },
    async check({ session, options, add, judge, perfdata, thresholds }) {
      const { name: sql = '', name2, units = '' } = options;
      const cells = (await queryReadOnly(session, sql)).rows[0]?.map((cell) => cell?.toString()) ?? [];
      const [first] = cells;
      if (first === undefined) return add('unknown', 'the statement returned no value');
      if (options.isRegexp) {
        const { pattern, isNegated } = patternOf(options);
        const matches = pattern.test(first);
        return add(
          matches === isNegated ? 'critical' : 'ok',
          `${first} ${matches ? 'matches' : 'does not match'} ${pattern.source}`,
        );
      }
      if (!cells.every((cell) => isNumeric(cell ?? '')))
        return add('unknown', 'the statement returned something that is not a number');
      const title = (name2 ?? sql).toLowerCase();
      add(judge(Number(first), this.defaults), `${title}: ${cells.join(' ')}${units}`);
      for (const [index, cell] of cells.entries()) {
        perfdata(title.split(/\s+/)[index] ?? sql.toLowerCase(), cell ?? '', {
          unit: units,
          ...(index === 0 && thresholds(this.defaults)),
        });
      }
    },
  },
  {
    name: 'table-fragmentation',
    description: 'Free space as a percent of data, in the tables of --database, or in table --name',
    defaults: limits('10', '25'),
    async check({ session, options: { database, name }, add, judge, perfdata, thresholds }) {
      const isOneSchema = !!database && database !== 'information_schema';
      const scope = `TABLE_SCHEMA ${isOneSchema ? '= ?' : 'NOT IN (?)'}${name ? ' AND TABLE_NAME = ?' : ''}`;
      const values = [isOneSchema ? database : SYSTEM_SCHEMAS, ...(name ? [name] : [])];
      const closed = await session.rows(listClosedTables(scope), values);
      const sizes = `SELECT TABLE_SCHEMA, TABLE_NAME, DATA_LENGTH, DATA_FREE FROM information_schema.TABLES
        WHERE ${scope} AND NOT ${isAmong(closed)}${name ? '' : ` HAVING DATA_LENGTH >= ${SMALLEST_SCORED_BYTES}`}`;
      const named = name ? closed : [];
      const opened = isOneSchema && named.length > 0 ? [] : await session.rows(sizes, values);
      const rows = [...opened, ...named.filter(isView)];
      if (rows.length === 0 && named.length > 0)
        add('unknown', `${name} is a MEMORY table, which is not opened, since that can write to the binary log`);
      else if (rows.length === 0)
        add(name ? 'unknown' : 'ok', name ? `there is no table ${name}` : 'no table is large enough to score');
      for (const row of rows) {
        const free = percent(Number(row.data_free), Number(row.data_length), 0);
        add(judge(free, this.defaults), `${row.table_schema}.${row.table_name} is ${free.toFixed(2)}% fragmented`);
        if (name)
          perfdata(`${rows.length > 1 ? `${row.table_schema}.` : ''}${name}_frag`, free.toFixed(2), {
            unit: '%',
            ...thresholds(this.defaults),
          });
      }
    },
  },
  {
    name: 'user-security',
    description: 'Critical if root can log in from anywhere; warning for anonymous, passwordless and any-host accounts',
    grants: accounts.grants,
    async check({ read, add, perfdata }) {
      const weak = await read(accounts);
      if (weak.length === 0) add('ok', 'no insecure account');
      for (const weakness of WEAKNESSES) {
        const names = weak
          .filter(({ weaknesses }) => weaknesses.includes(weakness))
          .map(({ user, host }) => `'${user}'@'${host}'`);
        if (names.length > 0)
          add(
            weakness === 'root_from_anywhere' ? 'critical' : 'warning',
            `${WEAKNESS_TEXT[weakness]}: ${names.join(' ')}`,
          );
        perfdata(weakness, names.length);
      }
    },
  },
];
