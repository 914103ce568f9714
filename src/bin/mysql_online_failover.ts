#!/usr/bin/env node
import { main } from '../cli/main.ts';

await main(['switchover', ...process.argv.slice(2)]);
