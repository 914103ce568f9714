#!/usr/bin/env node
import { main } from '../cli/main.ts';

await main(['failover', ...process.argv.slice(2)]);
