#!/usr/bin/env node
import { launch } from '../cli/launch.ts';

launch(import.meta.dirname, ['hook', 'report', ...process.argv.slice(2)]);
