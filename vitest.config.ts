import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Limits against a hang, not measures of speed.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // The lab's tests mostly wait, so even two cores carry three files at once.
    maxWorkers: 3,
    maxConcurrency: 3,
  },
});
