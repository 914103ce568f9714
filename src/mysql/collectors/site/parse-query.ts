import type { Labels } from '../../../encoding/model.ts';
import { readingVerb } from '../../session/read-only-query.ts';
import { labelName } from '../declared/columns.ts';
import type { CollectorDefinition, HistogramDefinition, LabelColumn, ValueColumn } from '../declared/definition.ts';
import type { Entry } from './entry.ts';
import { checkLabel, type Names } from './names.ts';

/** A read-only transaction lets these hold up the application, or a failover. */
const TAKES_LOCKS = /\b(for\s+(update|share)|lock\s+in\s+share\s+mode|get_lock\s*\()/i;
const QUOTED = /'(?:[^'\\]|\\.)*'/gs;

function statementOf(entry: Entry): string {
  const sql = entry.text().replace(/;$/, '');
  const verb = readingVerb(sql);
  // A procedure can change global settings even in a read-only transaction.
  if (!verb || verb === 'call') entry.fail('is refused: only reading is allowed. Write one SELECT or SHOW');
  if (TAKES_LOCKS.test(sql.replace(QUOTED, ''))) entry.fail('is refused: it takes locks. Leave that part out');
  return sql;
}

function mapOf<T>(entry: Entry | undefined, read: (value: Entry, key: string) => T): Record<string, T> | undefined {
  return entry && Object.fromEntries(entry.pairs().map(([key, value]) => [key, read(value, key)]));
}

function labelOf(entry: Entry): LabelColumn {
  if (entry.isText) return checkLabel(entry.name(), entry);
  const { name, column, map, if_null } = entry.keys('name', 'column', 'map', 'if_null');
  return {
    name: checkLabel((name ?? column ?? entry.fail('needs a name')).name(), entry),
    column: column?.text(),
    map: mapOf(map, (value) => value.text()),
    ifNull: if_null?.text(),
  };
}

function fixedLabels(entry: Entry | undefined, taken: readonly string[]): Labels | undefined {
  return mapOf(entry, (value, key) => {
    if (!/^[a-zA-Z]\w{0,199}$/.test(key)) value.fail('is no name for a label. Use letters, digits and _');
    if (taken.includes(checkLabel(key, value))) value.fail('is a label already. Choose another name');
    return value.text();
  });
}

function valueColumn(entry: Entry, query: string, labels: readonly string[], names: Names): ValueColumn {
  const keys = entry.isText
    ? { column: entry }
    : entry.keys('column', 'name', 'type', 'help', 'divide_by', 'map', 'if_null', 'fixed');
  const column = keys.column ?? entry.fail('needs a column');
  const name = keys.name?.name() ?? `mysql_query_${query}_${column.name().toLowerCase()}`;
  if ([...labels, 'time'].includes(fieldName(column.text())))
    column.fail('would give a field with the name of a label, or time. Rename the column with AS');
  return {
    column: column.text(),
    name: names.metric(name, query, keys.name ?? entry),
    type: keys.type?.choice('gauge', 'counter', 'untyped') ?? 'gauge',
    help: keys.help?.text() ?? `From the query ${query}.`,
    divideBy: keys.divide_by?.number((value) => Number.isFinite(value) && value > 0, 'a number above zero'),
    map: mapOf(keys.map, (value) => value.number()),
    ifNull: keys.if_null?.number(),
    fixed: fixedLabels(keys.fixed, labels),
  };
}

const fieldName = (column: string): string => column.toLowerCase().replace(/\W/g, '_');

function histogramOf(entry: Entry, query: string, names: Names): HistogramDefinition {
  const keys = entry.keys('name', 'help', 'bound', 'count', 'sum');
  const column = (key: 'bound' | 'count' | 'sum'): string => (keys[key] ?? entry.fail(`needs a ${key}`)).text();
  return {
    name: names.metric(keys.name?.name() ?? `mysql_query_${query}`, query, entry, true),
    help: keys.help?.text() ?? `From the query ${query}.`,
    bound: column('bound'),
    count: column('count'),
    sum: column('sum'),
  };
}

function checkApart(values: readonly ValueColumn[], entries: readonly Entry[]): void {
  const fixedText = ({ fixed = {} }: ValueColumn): string => JSON.stringify(Object.entries(fixed).sort());
  for (const [at, value] of values.entries()) {
    const twins = values.slice(0, at).filter(({ name }) => name === value.name);
    if (twins.some((twin) => twin.type !== value.type || fixedText(twin) === fixedText(value)))
      entries[at]?.fail(`has ${value.name} twice. Give the two the same type and different fixed labels`);
  }
}

/** Throws a Fault. */
export function parseQuery(query: string, entry: Entry, names: Names): CollectorDefinition {
  if (!/^[a-zA-Z]\w{0,99}$/.test(query)) entry.fail('needs a name of a letter, and then letters, digits or _');
  const keys = entry.keys(
    ...(['statement', 'only_if', 'runs_on', 'interval', 'timeout', 'max_series'] as const),
    ...(['labels', 'fixed', 'values', 'histogram', 'measurement'] as const),
  );
  const statement = statementOf(keys.statement ?? entry.fail('needs a statement'));
  const labels = keys.labels?.list().map(labelOf) ?? [];
  const labelNames = labels.map(labelName);
  if (new Set(labelNames).size < labels.length) keys.labels?.fail('has a name twice. Remove one');
  const fixed = fixedLabels(keys.fixed, labelNames);
  const valueEntries = keys.values?.list() ?? [];
  const taken = [...labelNames, ...Object.keys(fixed ?? {})];
  const values = valueEntries.map((each) => valueColumn(each, query, taken, names));
  checkApart(values, valueEntries);
  const histogram = keys.histogram && histogramOf(keys.histogram, query, names);
  if (values.length === 0 && !histogram) entry.fail('needs values: the columns that hold numbers');
  const measurement = keys.measurement?.name() ?? `mysql_query_${query}`;
  names.measurement(measurement, query, keys.measurement ?? entry);
  const columns = histogram ? [...values, { column: histogram.count }, { column: histogram.sum }] : values;
  const point = {
    measurement,
    tags: histogram ? [...labels, { name: 'le', column: histogram.bound }] : labels,
    fixed,
    fields: columns.map((value) => ({ ...value, name: fieldName(value.column), type: 'float' as const })),
  };
  const onlyIf = keys.only_if && statementOf(keys.only_if);
  return {
    name: `query.${query}`,
    description: '',
    isDefault: true,
    // Nobody knows what it costs.
    isCostly: true,
    runsOn: keys.runs_on?.choice('master', 'replicas', 'all'),
    intervalSeconds: keys.interval?.seconds(),
    timeoutSeconds: keys.timeout?.seconds(),
    maxSeries: keys.max_series?.number(
      (value) => Number.isSafeInteger(value) && value > 0,
      'a whole number above zero',
    ),
    queries: [{ statement, onlyIf, labels, fixed, values, histogram, points: [point] }],
  };
}
