// Adds what a release offers to names.txt: npx tsx test/released/record.ts BUILT_CHECKOUT
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Lab } from '../../lab/lab.ts';
import { surfaceOf } from './surface.ts';

const FILE = new URL('names.txt', import.meta.url);
/** Names that the server or Node gives, which change with their versions, and one that an idle server lacks. */
const NOT_OURS = [
  /^metric (mysql_(global_(status|variables)|slave_status)_|nodejs_|process_)/,
  /^field mysql(_variables)? |^measurement mysql_variables /,
  /\.collectors\.(global_status|global_variables)\.data\.|\.columns\.|\.collectors\.info_schema\.processlist\.data[.[]/,
  /buffer_pool_hit_ratio/,
];
const SAMPLE =
  /(status_|variables_|mysql slave_|process_|[ .])(uptime|threads_connected|questions|commands_total|com_select|handlers_total|connection_errors_total|buffer_pool_pages|max_connections|read_only|seconds_behind_master|slave_io_running|slave_sql_running|exec_master_log_pos|resident_memory_bytes)( |$)/;

const [root] = process.argv.slice(2);
if (!root) throw new Error('Name the built checkout of a release.');
const lab = new Lab();
const lines = await surfaceOf(resolve(root), lab).finally(() => lab.stop());
const pinned = existsSync(FILE) ? readFileSync(FILE, 'utf8').trimEnd().split('\n') : [];
const chosen = lines.filter((line) => !NOT_OURS.some((pattern) => pattern.test(line)) || SAMPLE.test(line));
writeFileSync(FILE, `${[...new Set([...pinned, ...chosen])].sort().join('\n')}\n`);
