import { expect, test } from "bun:test";
import { drone, inStudio, midiloom, scratchFiles, shortSong } from "../cli/support";

const file = scratchFiles();
const LOOPBACK = ["--backend", "loopback"];
const LOCAL = ["--address", "127.0.0.1", "--port", "0"];

async function urlOf(sharing) {
  await sharing.err.until("Ctrl-C stops");
  return /\w+:\/\/[\d.:]+\d/.exec(sharing.err.text)[0];
}

test.each(["rtp", "midi2"])("share on one side and play on the other is the whole set-up: %s", async (protocol) => {
  using sharing = inStudio(["share", "synth", "--protocol", protocol, "--accept", "anyone", ...LOCAL]);
  const url = await urlOf(sharing);
  expect(await midiloom(["play", file("song.mid", shortSong()), "--to", url, ...LOOPBACK]).result).toMatchObject({
    status: 0,
  });
  await sharing.err.until("said goodbye");
  const { status, sent } = await sharing.stop();
  const notes = sent
    .filter((message) => /^[89]/.test(message))
    .map((message) => message.replaceAll(" ", "").slice(0, 4).toLowerCase());
  expect([status, notes]).toEqual([0, ["903c", "803c", "9140", "8140"]]);
});

test("an interrupted player leaves nothing sounding on the other machine", async () => {
  using sharing = inStudio(["share", "synth", "--accept", "127.0.0.1", ...LOCAL]);
  using playing = midiloom(["play", file("drone.mid", drone()), "--to", await urlOf(sharing), ...LOOPBACK]);
  await sharing.err.until("studio: sent 90");
  await playing.stop();
  await sharing.err.until("studio: sent 80");
});

test("a player that is killed leaves nothing sounding either", async () => {
  using sharing = inStudio(["share", "synth", "--protocol", "midi2", "--accept", "anyone", ...LOCAL]);
  using playing = midiloom(["play", file("drone.mid", drone()), "--to", await urlOf(sharing), ...LOOPBACK]);
  await sharing.err.until("studio: sent 90");
  await playing.stop("SIGKILL");
  for (const text of ["stopped answering", "studio: sent 80"]) await sharing.err.until(text);
  expect((await sharing.stop()).sent.map((message) => message.toLowerCase())).toContain("b0 40 00");
});

test("a secret comes from a file, however it was saved, and is never printed", async () => {
  using sharing = midiloom(["share", "loopback", "--secret-file", file("secret", "hunter2\n"), ...LOCAL, ...LOOPBACK]);
  const measuring = [
    "latency",
    "--to",
    await urlOf(sharing),
    "--count",
    "5",
    "--timeout-ms",
    "20000",
    "--json",
    ...LOOPBACK,
  ];
  const [right, wrong, none] = await Promise.all([
    midiloom([...measuring, "--secret-file", file("notepad", Buffer.from("\ufeffhunter2\r\n", "utf16le"))]).result,
    midiloom([...measuring, "--secret-file", file("wrong", "hunter3")]).result,
    midiloom(measuring).result,
  ]);
  expect(JSON.parse(right.stdout)).toMatchObject({ received: 5 });
  expect([wrong.status, wrong.stderr]).toEqual([1, expect.stringContaining("refused the secret or password")]);
  expect([none.status, none.stderr]).toEqual([1, expect.stringContaining("needs a secret")]);
  expect(JSON.stringify([right, wrong, await sharing.stop()])).not.toContain("hunter");
});

test.each([
  [["share", "loopback", ...LOCAL], 2, "Say who may join"],
  [["share", "loopback", "--protocol", "rtp", "--secret-file", "x", ...LOCAL], 2, "RTP-MIDI cannot authenticate"],
  [["share", "loopback", "--secret-file", "hunter2", ...LOCAL], 1, "Cannot read the file that --secret-file names"],
  [["share", "nothing", "--accept", "anyone", ...LOCAL], 1, 'No destination matches "nothing"'],
  [["monitor", "--from", "udp://127.0.0.1"], 2, "The URL must be like"],
  [["send", "clock", "--to", "midi2://rosa:hunter2@127.0.0.1"], 2, "must not hold a password"],
])("%j fails, and says why", async (args, expected, message) => {
  const { status, stderr } = await midiloom([...args, ...LOOPBACK]).result;
  expect([status, stderr]).toEqual([expected, expect.stringContaining(message)]);
  expect(stderr).not.toContain("hunter2");
});
