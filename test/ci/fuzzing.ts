/** Quick and fixed, unless the environment asks for a longer or another run. */
export const fuzzing = { numRuns: Number(process.env.FUZZ_RUNS ?? 300), seed: Number(process.env.FUZZ_SEED ?? 1) };
