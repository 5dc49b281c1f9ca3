// Runs the property tests with new seeds until the time is up: bun run fuzz [MINUTES]
const minutes = Number(process.argv[2] ?? 5);
const files = [...new Bun.Glob("**/*.property.test.ts").scanSync({ cwd: import.meta.dir, absolute: true })].sort();
const RUNS = 2000;

let rounds = 0;
for (const end = Date.now() + minutes * 60_000; Date.now() < end; rounds++) {
  const file = files[rounds % files.length];
  const env = { FUZZ_SEED: String(crypto.getRandomValues(new Uint32Array(1))[0] >>> 1), FUZZ_RUNS: String(RUNS) };
  const { success, stderr } = Bun.spawnSync([process.execPath, "test", "--timeout", "600000", file], {
    env: { ...process.env, ...env },
  });
  console.log(`${success ? "ok    " : "FAILED"} FUZZ_SEED=${env.FUZZ_SEED} FUZZ_RUNS=${RUNS} bun test ${file}`);
  if (success) continue;
  console.error(stderr.toString());
  process.exit(1);
}
console.log(`${rounds} rounds of ${RUNS} cases for each property found nothing.`);
