import fc from 'fast-check';

// FUZZ_SEED=1 FUZZ_RUNS=100000 npx vitest run test/unit explores further.
fc.configureGlobal({
  seed: Number(process.env.FUZZ_SEED ?? 20_260_101),
  numRuns: Number(process.env.FUZZ_RUNS ?? 300),
});
