#!/usr/bin/env node
import { main } from '../cli/main.ts';

await main(['hook', 'failover', ...process.argv.slice(2)]);
