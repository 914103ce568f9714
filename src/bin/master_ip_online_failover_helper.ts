#!/usr/bin/env node
import { main } from '../cli/main.ts';

await main(['hook', 'online-change', ...process.argv.slice(2)]);
