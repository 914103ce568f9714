import { type Browser, chromium } from 'playwright-core';
import { findProgram } from './processes.ts';

export function launchBrowser(): Promise<Browser> {
  const executablePath = process.env.CHROMIUM ?? findProgram('chromium');
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
}
