import { describe, expect, test } from "bun:test";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { readMidiFile } from "../../src";
import { scratchFiles, inStudio as studio } from "./support";

const file = scratchFiles();
/** With a state folder of the test's own, where no earlier take is noted. */
const inStudio = (args, { env, ...options } = {}) =>
  studio(args, { ...options, env: { XDG_STATE_HOME: file("state"), ...env } });
const notesIn = async (path: string) => [...(await readMidiFile(path)).notes()].map(({ note }) => note);

/** Records middle C and an E that is still held, does `meanwhile`, and stops. */
async function take(args: string[], signal: NodeJS.Signals, meanwhile?: () => unknown) {
  using record = inStudio(["record", ...args], { cwd: file("") });
  await record.err.until("Recording");
  record.order({
    play: [
      [0x90, 60, 100],
      [0x80, 60, 0],
      [0x90, 64, 100],
    ],
  });
  await record.err.until("played");
  meanwhile?.();
  return await record.stop(signal);
}

test.each(["SIGINT", "SIGTERM", "SIGHUP"] as const)("%s saves the take and nothing else", async (signal) => {
  mkdirSync(file(signal));
  const { status, stdout, stderr } = await take([`${signal}/take.mid`, "--json"], signal);
  expect(stderr).not.toContain("warning");
  expect([status, JSON.parse(stdout).messages]).toEqual([0, 3]);
  expect(await notesIn(file(`${signal}/take.mid`))).toEqual([60, 64]);
  expect(readdirSync(file(signal))).toEqual(["take.mid"]);
});

test("--virtual records what is sent to it, at --bpm and on the grid of --quantize-beats", async () => {
  const args = [file("grid.mid"), "--virtual", "Tape", "--bpm", "96", "--quantize-beats", "0.25"];
  using record = inStudio(["record", ...args], { env: { STUDIO_VIRTUAL: "1" } });
  await record.err.until("Recording");
  record.order({ play: [[0x90, 60, 100]], to: "Tape" });
  await record.err.until("played");
  expect((await record.stop()).status).toBe(0);
  const song = await readMidiFile(file("grid.mid"));
  expect([...song.notes()].map(({ note, beat }) => [note, beat % 0.25])).toEqual([[60, 0]]);
  expect([song.tempoMap.bpmAtTick(0), song.trackNames]).toEqual([96, expect.arrayContaining(["Tape"])]);
});

test("--count-in-beats clicks on the destination of --to, with the accent on the bar", async () => {
  using record = inStudio(["record", file("count.mid"), "--bpm", "600", "--count-in-beats", "4", "--to", "synth"]);
  await record.err.until("Recording");
  await record.err.until("sent 99 4D 6E", 3);
  const { status, sent } = await record.stop();
  expect([status, sent.filter((bytes) => bytes.startsWith("99"))]).toEqual([
    0,
    ["99 4C 6E", "99 4D 6E", "99 4D 6E", "99 4D 6E"],
  ]);
});

test("a file that exists, or a folder that does not, is refused before recording", async () => {
  const paths = [file("old.mid", "precious"), file("nowhere/take.mid")];
  expect(await Promise.all(paths.map((path) => inStudio(["record", path]).result))).toMatchObject([
    { status: 1, stderr: expect.stringMatching(/^midiloom: .*exists already.*--force.\n$/) },
    { status: 1, stderr: `midiloom: Cannot save "${paths[1]}": no such file or directory\n` },
  ]);
  expect(readFileSync(paths[0]!, "utf8")).toBe("precious");
});

test("--force replaces a file, but not with an empty take", async () => {
  const path = file("forced.mid", "old");
  expect((await take([path, "--force"], "SIGINT")).status).toBe(0);
  using again = inStudio(["record", path, "--force"]);
  await again.err.until("Recording");
  expect((await again.stop()).status).toBe(1);
  expect(await notesIn(path)).toEqual([60, 64]);
});

test("a take of nothing but a stray note-off is empty too", async () => {
  using record = inStudio(["record", file("kept.mid", "precious"), "--force"]);
  await record.err.until("Recording");
  record.order({ play: [[0x80, 60, 0]] });
  await record.err.until("played");
  expect((await record.stop()).status).toBe(1);
  expect(readFileSync(file("kept.mid"), "utf8")).toBe("precious");
});

test("a file that appears during the take is kept, and so is the take", async () => {
  const result = await take(["race.mid"], "SIGINT", () => file("race.mid", "precious"));
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('The take is in "race-2.mid"') });
  expect(readFileSync(file("race.mid"), "utf8")).toBe("precious");
  expect(await notesIn(file("race-2.mid"))).toEqual([60, 64]);
});

test("a take whose folder has gone is saved in the current one", async () => {
  mkdirSync(file("stick"));
  await take(["stick/gig.mid"], "SIGINT", () => rmSync(file("stick"), { recursive: true }));
  expect(await notesIn(file("gig-2.mid"))).toEqual([60, 64]);
});

test("a name that ends in .midi2 gets a clip", async () => {
  await take(["take.midi2"], "SIGINT");
  expect(readFileSync(file("take.midi2"), "latin1")).toStartWith("SMF2CLIP");
  expect(await notesIn(file("take.midi2"))).toEqual([60, 64]);
});

describe("when it is killed", () => {
  async function recording(folder: string, env) {
    mkdirSync(file(folder));
    const record = inStudio(["record", file(`${folder}/gig.mid`)], { env });
    await record.err.until("Recording");
    record.order({ play: [[0x90, 60, 100]] });
    const backup = file(`${folder}/gig.unfinished.mid`);
    while (!existsSync(backup)) await Bun.sleep(20);
    return { record, backup };
  }
  async function noticeOf(path: string, env) {
    using record = inStudio(["record", path], { env });
    await record.err.until("Recording");
    return (await record.stop()).stderr;
  }

  test("the next run says where the take is, from any folder, until it is gone", async () => {
    const env = { XDG_STATE_HOME: file("killed-state") };
    const { record, backup } = await recording("killed", env);
    using _ = record;
    expect(await noticeOf(file("during.mid"), env)).not.toContain("cut off");
    await record.stop("SIGKILL");
    expect(await noticeOf(file("after.mid"), env)).toContain(`What was played is in "${backup}"`);
    expect(await notesIn(backup)).toEqual([60]);
    rmSync(backup);
    expect(await noticeOf(file("later.mid"), env)).not.toContain("cut off");
    expect(readdirSync(file("killed-state/midiloom/takes"))).toEqual([]);
  });

  test("with no state folder, a run in the same folder finds the take, and leaves it whole", async () => {
    const env = { XDG_STATE_HOME: file("not-a-folder", "") };
    const { record, backup } = await recording("stateless", env);
    await record.stop("SIGKILL");
    expect((await take(["stateless/gig.mid"], "SIGINT")).stderr).toContain(`"${backup}"`);
    expect(readdirSync(file("stateless")).sort()).toEqual(["gig.mid", "gig.unfinished.mid"]);
    expect(await notesIn(backup)).toEqual([60]);
  });
});
