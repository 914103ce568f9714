import { CONTENT_MODES } from './contents.ts';
import { COUNTER_MODES } from './counters.ts';
import { MHA_MODES } from './mha.ts';
import type { ClusterMode, ServerMode } from './mode.ts';
import { RATIO_MODES } from './ratios.ts';
import { REPLICATION_MODES } from './replication.ts';

export const MODES: readonly (ServerMode | ClusterMode)[] = [
  ...MHA_MODES,
  ...REPLICATION_MODES,
  ...COUNTER_MODES,
  ...RATIO_MODES,
  ...CONTENT_MODES,
];
