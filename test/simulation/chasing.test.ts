// What a player tells a synth besides the song itself.
import { describe, expect, test } from "bun:test";
import { type Player, SequenceBuilder } from "../../src";
import { at, heard, open, play, runTo, useWorld, world } from "./stage";

useWorld();

const bytesOf = (lines) => lines.map((line) => line.split(" ")[1]);
const said = (synth = "A") => bytesOf(heard(synth));

describe("a half pedal", () => {
  /** Each move is a track, a value and a beat. */
  async function playPedal(moves, options = {}) {
    const [output] = await open("A");
    const song = new SequenceBuilder().addNote({ beat: 8, durationBeats: 1, note: 60, track: 2 });
    for (const [track, value, beat] of moves) song.addMessage([0xb0, 64, value], { track, beat });
    const player = await play(song, output, options);
    await runTo(50);
    const after = async (command) => {
      heard();
      await world.until(command);
      return said();
    };
    return { player, after };
  }

  test("of a muted track is not chased, and comes back with the track", async () => {
    const { player, after } = await playPedal([[1, 40, 1]], { mute: [1] });
    expect(await after(player.seek(1000))).toEqual([]);
    expect(await after(player.mute(1, false))).toEqual(["b04028"]);
    expect(await after(player.mute(1))).toEqual(["b04000"]);
  });

  test("of a track that is not soloed does not come back after a pause", async () => {
    const { player, after } = await playPedal([[1, 40, 0]]);
    expect(await after(player.solo(2))).toEqual(["b04000"]);
    await after(player.pause());
    expect(await after(player.resume())).toEqual([]);
  });

  test("of a track that is heard is chased, stays over a jump, and comes back after a pause", async () => {
    const { player, after } = await playPedal([[1, 40, 1]]);
    expect(await after(player.seek(1000))).toEqual(["b04028"]);
    expect(await after(player.seek(2000))).toEqual([]);
    expect(await after(player.pause())).toEqual(["b04000"]);
    expect(await after(player.resume())).toEqual(["b04028"]);
    expect(await after(player.seek(0))).toEqual(["b04000"]);
  });

  test.each([30, 40, 127])("is lifted by a jump to where only a muted track has the pedal, at %d", async (value) => {
    const moves = [
      [0, 30, 0],
      [0, 0, 1],
      [1, value, 2],
    ];
    const { player, after } = await playPedal(moves, { mute: [1] });
    expect(await after(player.seek(2000))).toEqual(["b04000"]);
  });

  test.each([
    [30, 40],
    [30, 127],
    [127, 40],
  ])("at %d is chased though a muted track has moved it to %d since", async (value, mutedValue) => {
    const moves = [
      [0, value, 1],
      [1, mutedValue, 2],
    ];
    const { player, after } = await playPedal(moves, { mute: [1] });
    expect((await after(player.seek(2000))).at(-1)).toBe(`b040${value.toString(16)}`);
  });
});

/** Each has Synth B hear nothing before `ms`, and returns an output that goes to both synths from then on. */
const ARRIVALS = {
  async "is connected"(begin, ms) {
    const [output] = await open("A");
    await begin(output);
    await runTo(ms);
    await world.until(output.connect("Synth B"));
  },
  async "comes back"(begin, ms) {
    const [output] = await open("A");
    await world.until(output.connect("Synth B"));
    await world.until(world.setPlugged("Synth B", false));
    await open();
    await begin(output);
    await runTo(ms);
    await world.until(world.setPlugged("Synth B", true));
  },
};

describe.each(Object.keys(ARRIVALS))("a synth that %s", (how) => {
  const arrive = ARRIVALS[how];
  const song = () =>
    new SequenceBuilder()
      .addMessage([0xc0, 5])
      .addMessage([0xb0, 7, 90])
      .addMessage([0xe0, 0, 80])
      .addMessage([0xb0, 64, 127])
      .addMessage([0xb0, 66, 40])
      .addMessage([0xb0, 67, 127], { track: 1 })
      .addMessage([0xb0, 7, 80], { beat: 0.1 })
      .addNote({ beat: 0.5, durationBeats: 0.1, note: 60 })
      .addMessage([0xb0, 64, 0], { beat: 0.7 })
      .setLength(4);
  // One that comes back may have missed the message that put its bend at rest.
  const first = how === "comes back" ? ["e00040", "b04200"] : [];

  test("in a song gets its programs, controllers and pedals, and the other synth nothing twice", async () => {
    await arrive((output) => play(song(), output, { mute: [1] }), 200);
    await runTo(400);
    const rest = ["903c64", "803c40", "b04000"];
    expect(said("B")).toEqual([...first, "c005", "e00050", "b00750", "b0407f", "b04228", ...rest]);
    expect(said("A")).toEqual(["c005", "b0075a", "e00050", "b0407f", "b04228", "b00750", ...rest]);
  });

  test("in a pause gets the bend and the pedals only when the song goes on", async () => {
    let player: Player;
    await arrive(async (output) => {
      player = await play(song(), output, { mute: [1] });
      await runTo(100);
      await world.until(player.pause());
    }, 200);
    await runTo(220);
    expect(said("B").filter((hex) => !first.includes(hex))).toEqual(["c005", "b00750"]);
    await world.until(player.resume());
    expect(said("B")).toEqual(["e00050", "b0407f", "b04228"]);
  });

  test("gets the song's reset and the pause after it, for which the other synth does not wait", async () => {
    const reset = new SequenceBuilder().addMessage([0xf0, 0x7e, 0x7f, 9, 1, 0xf7]).addMessage([0xc0, 5]);
    await arrive((output) => play(reset.addNote({ beat: 0.4, durationBeats: 1, note: 60 }), output), 200);
    await runTo(300);
    expect(heard("B")).toEqual(["200 f07e7f", "250 c005", "250 903c64"]);
    expect(heard("A").at(-1)).toBe("220 903c64");
  });

  test.each([
    ["a player's", (output) => play(new SequenceBuilder().setLength(4), output, { sendClock: output })],
    ["a free-running", (output) => world.until(world.midi.sendClock(output, { bpm: 120, ...at(20) }))],
  ])("under %s beat clock is told where to go on, at the next sixteenth", async (_, begin) => {
    await arrive(begin, 200);
    await runTo(280);
    const lines = heard("B");
    const transport = bytesOf(lines).filter((hex) => hex !== "f8");
    expect(transport).toEqual([...(how === "comes back" ? ["fc"] : []), "f20200", "fb"]);
    expect(lines.slice(-2)).toEqual(["249 fb", "270 f8"]);
    expect(said("A").filter((hex) => hex !== "f8")).toEqual(["fa"]);
  });

  test("before a beat clock's Start gets only that", async () => {
    await arrive((output) => world.until(world.midi.sendClock(output, { bpm: 120, ...at(100) })), 20);
    await runTo(400);
    expect(said("B").filter((hex) => hex !== "f8")).toEqual(["fa"]);
  });
});

test("a virtual destination that goes online again is brought up to date", async () => {
  const synth = await world.until(world.midi.createDestination("Soft"));
  const output = await world.until(world.midi.openOutput(synth.endpoint));
  const programs = [];
  synth.on("message", ({ message }) => programs.push(message.program));
  await open();
  await play(new SequenceBuilder().addMessage([0xc0, 1]).addMessage([0xc0, 2], { beat: 0.2 }).setLength(4), output);
  await runTo(50);
  synth.endpoint.setProperty("offline", true);
  await runTo(200);
  synth.endpoint.setProperty("offline", false);
  await runTo(220);
  expect(programs).toEqual([1, 2]);
});
