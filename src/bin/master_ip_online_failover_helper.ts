#!/usr/bin/env node
import { launch } from '../cli/launch.ts';

launch(import.meta.dirname, ['hook', 'online-change', ...process.argv.slice(2)]);
