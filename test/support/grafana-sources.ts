// Stand-ins for Grafana's two data sources, which are on no registry: they fill in a query, ask the real
// database as of `now`, and shape the answer into frames.

const RANGE_SECONDS = 3600;
const STEP_SECONDS = 30;

const frameOf = (rows) => ({
  fields: [...new Set(rows.flatMap(Object.keys))].map((name) => {
    const values = rows.map((row) => row[name] ?? null);
    return { name, values, type: values.some((value) => typeof value === 'string') ? 'string' : 'number' };
  }),
});
const seriesOf = (name, values) => ({
  fields: [{ name: 'Value', type: 'number', values, config: { displayNameFromDS: name } }],
});

/** A variable that can hold several values is written as a regex inside a string. */
function prometheusFormat(value, { multi, includeAll }) {
  const quoted = (text) => text.replaceAll('\\', '\\\\');
  if (!multi && !includeAll) return quoted(value);
  const choices = [value].flat().map((text) => quoted(text.replace(/[\\$^*{}[\]+?.()|]/g, '\\$&')));
  return choices.length > 1 ? `(${choices.join('|')})` : choices[0];
}

export function prometheusSource({ url }, now) {
  const [start, end] = [now / 1000 - RANGE_SECONDS, now / 1000];
  const ask = async (path, parameters) => {
    const body = new URLSearchParams({ start, end, time: end, step: STEP_SECONDS, ...parameters });
    const { error, data } = await (await fetch(`${url}/api/v1/${path}`, { method: 'POST', body })).json();
    if (error) throw new Error(`${JSON.stringify(parameters)}: ${error}`);
    return data.result ?? data;
  };
  return {
    async options(query, fill) {
      const [, selector, label] = /^label_values\((.*), (\w+)\)$/.exec(fill(query, prometheusFormat));
      return (await ask('series', { 'match[]': selector })).flatMap((labels) => labels[label] ?? []);
    },
    async frames({ expr, instant, format, legendFormat }, fill) {
      const query = fill(expr.replaceAll('$__rate_interval', '2m'), prometheusFormat);
      const result = await ask(instant ? 'query' : 'query_range', { query });
      if (format === 'table')
        return result.length > 0 ? [frameOf(result.map(({ metric, value }) => ({ ...metric, Value: +value[1] })))] : [];
      return result.map(({ metric, value, values = [value] }) =>
        seriesOf(
          legendFormat.replace(/\{\{(\w+)\}\}/g, (_, label) => metric[label]),
          values.map(([, text]) => Number(text)),
        ),
      );
    },
  };
}

export function influxSource(influx, now) {
  const ask = (query, fill) => {
    const timed = query
      .replaceAll('$timeFilter', `time > now() - ${RANGE_SECONDS}s AND time <= now()`)
      .replaceAll('$__interval', `${STEP_SECONDS}s`)
      .replaceAll('now()', `${now}ms`);
    return influx.query(fill(timed, () => assertFormatted(query)));
  };
  return {
    options: async (query, fill) => (await ask(query, fill)).flatMap(({ values }) => values.map(([, value]) => value)),
    async frames({ query, resultFormat, alias }, fill) {
      const result = await ask(query, fill);
      if (resultFormat !== 'table')
        return result.map(({ tags, values }) =>
          seriesOf(
            alias.replace(/\[\[tag_(\w+)\]\]/g, (_, tag) => tags[tag]),
            values.map(([, value]) => value),
          ),
        );
      const rows = result.flatMap(({ tags, columns, values }) =>
        values.map((row) => ({ ...tags, ...Object.fromEntries(columns.map((name, index) => [name, row[index]])) })),
      );
      return rows.length > 0 ? [frameOf(rows)] : [];
    },
  };
}

function assertFormatted(query) {
  throw new Error(`Each release of Grafana escapes a variable without a format in its own way: ${query}`);
}
