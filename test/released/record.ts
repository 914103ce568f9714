// Adds what a release offers to names.txt and field-types.txt: npx tsx test/released/record.ts BUILT_CHECKOUT
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { FLAVOURS } from '../../lab/installation.ts';
import { Lab } from '../../lab/lab.ts';
import { serverFieldsOf, surfaceOf } from './surface.ts';

/** Names that the server or Node gives, which change with their versions, and one that an idle server lacks. */
const NOT_OURS = [
  /^metric (mysql_(global_(status|variables)|slave_status|info_schema_innodb_metrics)_|nodejs_|process_)/,
  /^field mysql(_variables|_innodb)? |^measurement mysql_variables /,
  /\.collectors\.(global_status|global_variables)\.data\.|\.columns\.|\.collectors\.info_schema\.processlist\.data[.[]/,
  /buffer_pool_hit_ratio/,
];
const SAMPLE =
  /(status_|variables_|mysql slave_|process_|[ .])(uptime|threads_connected|questions|commands_total|com_select|handlers_total|connection_errors_total|buffer_pool_pages|max_connections|read_only|seconds_behind_master|slave_io_running|slave_sql_running|exec_master_log_pos|resident_memory_bytes)( |$)/;

function addTo(name, lines) {
  const file = new URL(name, import.meta.url);
  const pinned = existsSync(file) ? readFileSync(file, 'utf8').trimEnd().split('\n') : [];
  writeFileSync(file, `${[...new Set([...pinned, ...lines])].sort().join('\n')}\n`);
}

function inLab(work) {
  const lab = new Lab();
  return work(lab).finally(() => lab.stop());
}

const [root] = process.argv.slice(2);
if (!root) throw new Error('Name the built checkout of a release.');
const lines = await inLab((lab) => surfaceOf(resolve(root), lab));
addTo(
  'names.txt',
  lines.filter((line) => !NOT_OURS.some((pattern) => pattern.test(line)) || SAMPLE.test(line)),
);
for (const flavour of FLAVOURS)
  addTo('field-types.txt', await inLab((lab) => serverFieldsOf(resolve(root), lab, flavour)));
