#!/usr/bin/env node
import { launch } from '../cli/launch.ts';

launch(import.meta.dirname, process.argv.slice(2));
