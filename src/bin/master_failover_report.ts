#!/usr/bin/env node
import { main } from '../cli/main.ts';

await main(['hook', 'report', ...process.argv.slice(2)]);
