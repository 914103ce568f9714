import type * as cog from '@grafana/grafana-foundation-sdk/cog';
import * as common from '@grafana/grafana-foundation-sdk/common';
import * as dashboard from '@grafana/grafana-foundation-sdk/dashboard';
import { PanelBuilder as Stat } from '@grafana/grafana-foundation-sdk/stat';
import { PanelBuilder as StateTimeline } from '@grafana/grafana-foundation-sdk/statetimeline';
import { PanelBuilder as Table } from '@grafana/grafana-foundation-sdk/table';
import { PanelBuilder as TimeSeries } from '@grafana/grafana-foundation-sdk/timeseries';
import { datasource, target } from './queries.ts';
import type { Edition, Query } from './scope.ts';

export type Panel = (edition: Edition) => cog.Builder<dashboard.Panel>;
export type Meanings = Readonly<Record<string, readonly [text: string, colour: string]>>;

interface Basics {
  readonly title: string;
  readonly description: string;
  readonly queries: readonly Query[];
  /** Of 24. The widths of a row add up to that. */
  readonly width?: number;
  readonly height?: number;
  readonly unit?: string;
}

/** The base colour is what a missing or unforeseen value gets, so it is never green. */
const GREY = '#8e8e8e';
/** For a figure that shows nothing wrong, but does not prove that all is well. */
export const NEUTRAL = 'blue';

function thresholds(
  steps: readonly (readonly [from: number, colour: string])[] = [],
): cog.Builder<dashboard.ThresholdsConfig> {
  const all = [{ value: null, color: GREY }, ...steps.map(([value, color]) => ({ value, color }))];
  return new dashboard.ThresholdsConfigBuilder().mode(dashboard.ThresholdsMode.Absolute).steps(all);
}

function mappings(meanings: Meanings): dashboard.ValueMapping[] {
  const options = Object.fromEntries(
    Object.entries(meanings).map(([value, [text, color]], index) => [value, { text, color, index }]),
  );
  return [
    { type: dashboard.MappingType.ValueToText, options },
    {
      type: dashboard.MappingType.SpecialValue,
      options: { match: dashboard.SpecialValueMatch.NullAndNan, result: { text: 'no data', color: GREY } },
    },
  ];
}

function withBasics<B extends Stat | Table | TimeSeries | StateTimeline>(
  builder: B,
  edition: Edition,
  basics: Basics,
  form: 'range' | 'instant' | 'table',
): B {
  const { title, description, queries, width = 12, height = 8, unit = 'short' } = basics;
  builder.title(title).description(description).span(width).height(height).unit(unit).datasource(datasource(edition));
  builder.thresholds(thresholds()).targets(queries.map((query, index) => target(edition, query, index, form)));
  // InfluxQL leaves a gap in each interval without a point, so none may be shorter than Telegraf's.
  if (edition === 'influxdb' && form === 'range') builder.interval('30s');
  return builder;
}

const legend = (): cog.Builder<common.VizLegendOptions> =>
  new common.VizLegendOptionsBuilder()
    .showLegend(true)
    .displayMode(common.LegendDisplayMode.List)
    .placement(common.LegendPlacement.Bottom);

export function graph(basics: Basics): Panel {
  return (edition) =>
    withBasics(new TimeSeries(), edition, basics, 'range')
      .colorScheme(new dashboard.FieldColorBuilder().mode(dashboard.FieldColorModeId.PaletteClassic))
      .min(0)
      .fillOpacity(8)
      .legend(legend())
      .tooltip(new common.VizTooltipOptionsBuilder().mode(common.TooltipDisplayMode.Multi));
}

export function stat(basics: Basics & { meanings?: Meanings; steps?: readonly (readonly [number, string])[] }): Panel {
  return (edition) =>
    withBasics(new Stat(), edition, { width: 6, height: 4, ...basics }, 'instant')
      .thresholds(thresholds(basics.steps))
      .mappings(mappings(basics.meanings ?? {}))
      .noValue('no data')
      .colorMode(common.BigValueColorMode.Background)
      .graphMode(common.BigValueGraphMode.None)
      .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(['last']));
}

export function timeline(basics: Basics & { meanings: Meanings }): Panel {
  return (edition) =>
    withBasics(new StateTimeline(), edition, { unit: 'none', ...basics }, 'range')
      // With the thresholds scheme, Grafana would merge the states into threshold ranges.
      .colorScheme(new dashboard.FieldColorBuilder().mode(dashboard.FieldColorModeId.Fixed).fixedColor(GREY))
      .mappings(mappings(basics.meanings))
      .mergeValues(true)
      .perPage(20)
      .legend(new common.VizLegendOptionsBuilder().showLegend(false));
}

export interface Column {
  readonly title: string;
  /** The field's name in the query's result; `Value` is a Prometheus sample's value. */
  readonly field: string | Readonly<Record<Edition, string | undefined>>;
  readonly meanings?: Meanings;
  readonly unit?: string;
  readonly link?: (edition: Edition) => string;
}

interface TableBasics extends Basics {
  readonly columns: readonly Column[];
  /** InfluxQL has no joins, so Grafana merges this query's rows with the others by the tags that they share. */
  readonly influxJoin?: string;
  /** The title of a column, whose greatest value comes first. */
  readonly sortedBy?: string;
}

export function table(basics: TableBasics): Panel {
  return (edition) => {
    const columns = basics.columns.flatMap((column) => {
      const field = typeof column.field === 'string' ? column.field : column.field[edition];
      return field ? [{ ...column, field }] : [];
    });
    const fields = columns.map(({ field }) => field);
    const joined =
      edition === 'influxdb' && basics.influxJoin ? [{ legend: '', prometheus: '', influxdb: basics.influxJoin }] : [];
    const queries = [...basics.queries, ...joined];
    // Any other unit would format a name such as 3306 as a number, in its cell and in its links.
    const builder = withBasics(new Table(), edition, { width: 24, unit: 'string', ...basics, queries }, 'table')
      .filterable(true)
      .withTransformation({ id: 'filterFieldsByName', options: { include: { names: fields } } })
      .withTransformation({ id: 'merge', options: {} })
      .withTransformation({
        id: 'organize',
        options: {
          indexByName: Object.fromEntries(fields.map((field, index) => [field, index])),
          renameByName: Object.fromEntries(columns.map(({ field, title }) => [field, title])),
        },
      });
    if (basics.sortedBy)
      builder.sortBy([new common.TableSortByFieldStateBuilder().displayName(basics.sortedBy).desc(true)]);
    for (const { title, meanings, unit, link } of columns) {
      const properties = [
        ...(meanings
          ? [
              { id: 'mappings', value: mappings(meanings) },
              { id: 'custom.cellOptions', value: { type: 'color-text' } },
            ]
          : []),
        ...(unit ? [{ id: 'unit', value: unit }] : []),
        ...(link ? [{ id: 'links', value: [{ title: `Open ${title.toLowerCase()}`, url: link(edition) }] }] : []),
      ];
      if (properties.length > 0) builder.overrideByName(title, properties);
    }
    return builder;
  };
}
