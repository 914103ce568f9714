import type { CollectorDefinition } from './definition.ts';

export const DEFINITIONS: readonly CollectorDefinition[] = [];
