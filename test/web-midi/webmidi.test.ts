import { expect, test } from "bun:test";
import { join } from "node:path";
import { bun, output } from "../package/run";

test("the webmidi package lists ports, plays a timed note, receives it and sees a new port", async () => {
  const result = JSON.parse(await output([bun, join(import.meta.dir, "fixtures/webmidi-client.ts")]));
  expect(result).toMatchObject({
    inputs: ["Only In This Engine", "Loopback"],
    outputs: ["Loopback"],
    notes: [
      { type: "noteon", note: "C4" },
      { type: "noteoff", note: "C4" },
    ],
    connected: "Plugged In Later",
    writtenByEngine: [
      [0x91, 60, 100],
      [0x81, 60, 64],
    ],
  });
  // Sent at once, they would come 30 and 50 ms before these times. A loaded machine can only make them later.
  expect(result.notes[0].ms).toBeGreaterThan(-5);
  expect(result.notes[1].ms).toBeGreaterThan(15);
});
