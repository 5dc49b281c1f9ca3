/** Options for fast-check. FUZZ_RUNS and FUZZ_SEED turn the quick, fixed properties into a fuzzer. */
export const fuzzing = (runs = 300) => ({
  numRuns: Number(process.env.FUZZ_RUNS || runs),
  seed: Number(process.env.FUZZ_SEED || 1),
});

/** For a test that may be run as a fuzzer. */
export const NO_TIME_LIMIT = 2 ** 31 - 1;

/** Gives numbers from 0 up to 1. */
export function seeded(seed: number): () => number {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}
