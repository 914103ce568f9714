import { stringify } from 'yaml';
import { page } from '../markdown.ts';
import { ALERTS, type Alert, type InfluxCondition } from './definitions.ts';

function yamlFile(comment: string, content: object): string {
  return `# ${comment}\n# Written by \`npm run generate\`.\n${stringify(content, { lineWidth: 0, aliasDuplicateObjects: false })}`;
}

function prometheusRule({ name, expr, severity, summary, runbook, ...alert }: Alert): object {
  return { alert: name, expr, for: alert.for, labels: { severity }, annotations: { summary, runbook } };
}

function influxQuery({ measurement, field, by, where, dropWithin }: InfluxCondition): string {
  const source = `FROM "${measurement}" WHERE ${[where, '$timeFilter'].filter(Boolean).join(' AND ')}`;
  const tags = by.map((tag) => `"${tag}"`);
  return dropWithin
    ? `SELECT max("${field}") - last("${field}") ${source} GROUP BY ${tags.join(', ')}`
    : `SELECT last("${field}") ${source} GROUP BY ${['time($__interval)', ...tags].join(', ')} fill(none)`;
}

function grafanaRule(alert: Alert, condition: InfluxCondition): object {
  const { fires, firesOnNoData, dropWithin } = condition;
  const query = influxQuery(condition);
  const step = (refId: string, datasourceUid: string, model: object): object => ({
    refId,
    datasourceUid,
    relativeTimeRange: { from: dropWithin ?? 180, to: 0 },
    model: { refId, ...model },
  });
  return {
    uid: alert.name,
    title: alert.name,
    condition: 'C',
    for: alert.for,
    // Silence is the business of MhaExporterDown alone.
    noDataState: firesOnNoData ? 'Alerting' : 'OK',
    execErrState: firesOnNoData ? 'Alerting' : 'Error',
    labels: { severity: alert.severity },
    annotations: {
      summary: alert.summary
        .replace(/(?:: | \()\{\{ \$labels\.(?:reason|result) \}\}\)?/, '')
        .replace('has failed over, and', 'has had a failover or an attempt at one, and'),
      runbook: alert.runbook,
    },
    data: [
      step('A', 'influxdb', { query, rawQuery: true, resultFormat: 'time_series', intervalMs: 10_000 }),
      step('B', '__expr__', { type: 'reduce', expression: 'A', reducer: 'last', settings: { mode: 'dropNN' } }),
      step('C', '__expr__', {
        type: 'threshold',
        expression: 'B',
        conditions: [{ evaluator: { type: fires[0], params: [fires[1]] } }],
      }),
    ],
  };
}

function runbookEntry({ name, severity, summary, runbook, influx, ...alert }: Alert): string {
  const meaning = summary.replace(/\{\{ \$labels\.(?:mha_)?(\w+) \}\}/g, '*$1*');
  const timing = alert.for === '0m' ? 'at once' : `after ${alert.for}`;
  return `## ${name}\n\n${severity}, ${timing}${influx ? ', also on InfluxDB' : ''}. ${meaning}\n\n${runbook}`;
}

const ACCEPTED_RISKS = `An [accepted risk](configuration.md#accepted-risks) raises no alert. That includes, for the server that has the risk,
MhaServerDown (\`ignored_dead_server\`), MhaReplicationStopped (\`io_thread_stopped\`, \`sql_thread_stopped\`),
MhaReplicationLagging (\`replication_lag\`), MhaSeveralWritableServers (\`writable_replica\`) and MhaErrantTransactions
(\`errant_gtids\`). No rule fires for \`asynchronous_replication\`, accepted or not.`;

export function alertFiles(): Record<string, string> {
  const grafanaRules = ALERTS.flatMap((alert) => (alert.influx ? [grafanaRule(alert, alert.influx)] : []));
  return {
    'prometheus/alerts.yml': yamlFile('Add this file to rule_files.', {
      groups: [{ name: 'mha', rules: ALERTS.map(prometheusRule) }],
    }),
    'telegraf/grafana-alerts.yml': yamlFile(
      'For provisioning/alerting in Grafana. Replace "datasourceUid: influxdb" with the uid of your InfluxQL data source.',
      { apiVersion: 1, groups: [{ orgId: 1, name: 'mha', folder: 'MHA', interval: '30s', rules: grafanaRules }] },
    ),
    'docs/alerts.md': page(
      'Alerts',
      'The rules in `prometheus/alerts.yml`. A provisioning cluster stays quiet. They expect a job whose name starts with\n`mha-exporter`, and cluster names that are unique across manager hosts.',
      ACCEPTED_RISKS,
      ...ALERTS.map(runbookEntry),
    ),
  };
}
