import { expect, test } from "bun:test";
import { inStudio } from "./support";

test("thru filters, transforms, and releases what is held when it is stopped", async () => {
  const filters = "--channel 1 --type notes --highest B3 --transpose -12 --remap 1:2 --velocity-scale 0.5";
  using thru = inStudio(["thru", "--from", "keys", "--to", "synth", ...filters.split(" ")]);
  await thru.err.until("Ctrl-C stops");
  thru.order({
    play: [
      [0x90, 60, 100],
      [0x92, 50, 100],
      [0xb0, 1, 1],
      [0x90, 59, 100],
    ],
  });
  await thru.err.until("sent 91");
  expect(await thru.stop()).toMatchObject({ status: 0, sent: ["91 2F 32", "81 2F 00"] });
});

test.each([
  ["--to synth", 2, "thru needs --from"],
  ["--from keys --lowest C5 --highest 60", 2, "no note would pass"],
  ["--from keys --remap 1:2 --remap 1:3", 2, "only one other"],
  ["--from Loopback --to Loopback", 1, "would feed its own output back"],
])("thru %s is refused", async (flags, status, reason) => {
  const result = await inStudio(["thru", ...flags.split(" ")]).result;
  expect(result).toMatchObject({ status, stderr: expect.stringContaining(reason) });
});

test("panic silences every channel of every destination", async () => {
  const { status, stderr, sent } = await inStudio(["panic"]).result;
  expect([status, stderr, sent.length]).toEqual([0, 'Silenced "Synth".\n', 64]);
  expect(sent.slice(-4)).toEqual(["BF 40 00", "BF 42 00", "BF 78 00", "BF 7B 00"]);
});

test("panic goes on past a destination that it cannot reach, and can end each note by name", async () => {
  const { status, stderr, sent } = await inStudio(["panic", "--to", "gone", "--to", "synth", "--every-note"]).result;
  expect([status, new Set(sent.filter((bytes) => bytes.startsWith("8"))).size]).toEqual([1, 2048]);
  expect(stderr).toMatch(/^Silenced "Synth"\.\nmidiloom: .*"gone"/);
});
