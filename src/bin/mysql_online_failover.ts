#!/usr/bin/env node
import { launch } from '../cli/launch.ts';

launch(import.meta.dirname, ['switchover', ...process.argv.slice(2)]);
