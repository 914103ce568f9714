// Opens a shipped dashboard at a URL, and reads its panels as a user sees them.
import { readdirSync, readFileSync } from 'node:fs';
import { loadGrafana } from './grafana-libraries.ts';

export const boards = (edition) =>
  readdirSync(`dashboards/${edition}`).map((file) => JSON.parse(readFileSync(`dashboards/${edition}/${file}`, 'utf8')));

const sources = new Map();
const grafana = await loadGrafana({
  config: { buildInfo: { version: '13.2.0' }, featureToggles: {}, bootData: { user: {} } },
  getDataSourceInstance: async ({ type }) => variableSource(type),
});
const theme = grafana.createTheme();
const fillerOf = (scene) => (text, format) => grafana.sceneGraph.interpolate(scene, text, undefined, format);

const variableSource = (type) => ({
  type,
  async metricFindQuery(query, { scopedVars }) {
    const fill = fillerOf(scopedVars.__sceneObject.value.valueOf());
    return (await sources.get(type).options(query, fill)).map((text) => ({ text }));
  },
});

grafana.standardTransformersRegistry.setInit(() =>
  [...new Set(Object.values(grafana.standardTransformers))]
    .filter(({ id }) => ['filterFieldsByName', 'merge', 'organize'].includes(id))
    .map((each) => ({ id: each.id, name: each.name, transformation: async () => each })),
);
const fieldConfigRegistry = new grafana.FieldConfigOptionsRegistry(() =>
  ['unit', 'mappings', 'thresholds', 'color', 'noValue', 'links'].map((id) => ({
    id,
    path: id,
    name: id,
    process: grafana.identityOverrideProcessor,
    shouldApply: () => true,
  })),
);

const COLOURS = ['green', 'red', 'orange', 'yellow', 'blue', 'purple', 'text'];
const colourName = (colour) =>
  COLOURS.find((name) => name === colour || theme.visualization.getColorByName(name) === colour) ?? 'grey';
const shown = (display) => ({ text: grafana.formattedValueToString(display), colour: colourName(display.color) });

function createVariable({ type, name, query, datasource, regex, sort, multi, includeAll, allValue, current }) {
  if (type === 'datasource') return new grafana.ConstantVariable({ name, value: 'lab', skipUrlSync: false });
  const choice = { isMulti: multi, includeAll, defaultToAll: includeAll, allValue, value: current?.value ?? '' };
  return new grafana.QueryVariable({ name, query, datasource, regex, sort, ...choice });
}

export async function openDashboard(edition, source, url) {
  sources.set(edition, source);
  const { pathname, searchParams } = new URL(url, 'http://grafana.invalid');
  const board = boards(edition).find(({ uid }) => pathname === `/d/${uid}`);
  const variables = board.templating.list.map(createVariable);
  const scene = new grafana.EmbeddedScene({
    $timeRange: new grafana.SceneTimeRange(board.time),
    $variables: new grafana.SceneVariableSet({ variables }),
  });
  for (const variable of variables.filter(({ state }) => state.type === 'query')) {
    const key = `var-${variable.state.name}`;
    const given = searchParams.getAll(key);
    if (given.length > 0) variable.urlSync.updateFromUrl({ [key]: variable.state.isMulti ? given : given[0] });
    await grafana.lastValueFrom(variable.validateAndUpdate());
  }
  const replaceVariables = (text, scoped, format) => grafana.sceneGraph.interpolate(scene, text, scoped, format);

  async function load(title) {
    const panel = board.panels.find((each) => each.title === title);
    const answers = await Promise.all(panel.targets.map((target) => source.frames(target, fillerOf(scene))));
    const frames = answers.flat().map(grafana.createDataFrame);
    const data = await grafana.lastValueFrom(grafana.transformDataFrame(panel.transformations ?? [], frames));
    const settings = { fieldConfig: { overrides: [], ...panel.fieldConfig }, replaceVariables, theme };
    return { panel, ...settings, data: grafana.applyFieldOverrides({ ...settings, data, fieldConfigRegistry }) };
  }

  return {
    board,
    options: (name) => variables.find(({ state }) => state.name === name).state.options.map(({ value }) => value),
    /** Where the link at the top of the page leads. */
    linkTo: (uid) => `/d/${uid}?${replaceVariables(`\${__all_variables}`)}`,
    async stat(title) {
      const { panel, ...loaded } = await load(title);
      const values = grafana.getFieldDisplayValues({ ...loaded, reduceOptions: panel.options.reduceOptions });
      return values.map(({ display }) => Object.values(shown(display)).join(': ')).join(', ');
    },
    /** The states that each line of a timeline goes through. */
    async timeline(title) {
      const lines = (await load(title)).data.map(({ fields: [{ config, values, display }] }) => [
        config.displayNameFromDS,
        [...new Set(values.filter((value) => value !== null).map((value) => display(value).text))],
      ]);
      return Object.fromEntries(lines);
    },
    async rows(title) {
      const [frame] = (await load(title)).data;
      const cell = (field, row) => ({
        ...shown(field.display(field.values[row])),
        link: field.getLinks({ valueRowIndex: row })[0]?.href,
      });
      return Array.from({ length: frame?.length ?? 0 }, (_, row) =>
        Object.fromEntries(frame.fields.map((field) => [field.config.displayName ?? field.name, cell(field, row)])),
      );
    },
  };
}
