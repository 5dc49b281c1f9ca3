import { describe, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";

export const root = join(import.meta.dir, "../..");
export const shared = join(root, "../shared");
export const corpus = join(shared, "corpus");
export const openmsx = "/usr/share/games/openttd/baseset/openmsx";

/** Something outside the project that tests use. */
export const need = {
  path: (path: string) => ({ what: path, present: existsSync(path) }),
  tool: (name: string) => ({ what: `the ${name} command`, present: Bun.which(name) !== null }),
  sequencer: () => ({ what: "an ALSA sequencer (see test/native/run)", present: existsSync("/dev/snd/seq") }),
};

/** A `describe` that skips with its reason when a need is missing, and fails instead in CI. */
export function describeWith(needs: { what: string; present: boolean }[], title: string, body: () => void) {
  const missing = needs.filter(({ present }) => !present).map(({ what }) => what);
  if (missing.length === 0) return describe(title, body);
  const reason = `${title}: needs ${missing.join(" and ")}`;
  // CI runs the native tests in a second pass, where there is a sequencer.
  const runsLater = missing.includes(need.sequencer().what) && !process.env.MIDILOOM_NATIVE_TESTS;
  if (process.env.CI && !runsLater) throw new Error(reason);
  console.warn(`skipped ${reason}`);
  test.skip(reason, () => {});
}
