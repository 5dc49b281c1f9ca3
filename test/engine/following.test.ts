import { expect, test } from "bun:test";
import { formatTimecode, SequenceBuilder } from "../../src";
import { blockUntil, codeOf, loopback, until, useEngine } from "./support";

const context = useEngine();

const drone = new SequenceBuilder().addNote({ note: 60, durationBeats: 10_000 }).build();

/** A synth on Loopback, and a cable of its own for the leader. */
async function studio() {
  const { midi } = context;
  const cable = await midi.createSource("Leader");
  return { midi, cable, input: await midi.openInput("Leader"), synth: await loopback(midi) };
}

test("a player follows a clock while the main thread is blocked", async () => {
  const { midi, cable, input, synth } = await studio();
  const song = new SequenceBuilder().addNote({ note: 60, beat: 1, durationBeats: 1 }).setLength(3).build();
  const player = await midi.play(song, synth.output, { follow: midi.followClock(input) });
  expect([player.state, player.clock.ready]).toEqual(["playing", false]);
  const at = midi.now() + 50;
  cable.send([0xfa], { at });
  for (let pulse = 0; pulse <= 72; pulse++) cable.send([0xf8], { at: at + 10 * pulse });
  blockUntil(() => player.positionMs >= 1500);
  expect([await player.finished, synth.heard]).toEqual(["ended", ["903c64", "803c40"]]);
});

test("it hears a source that is connected later, and stops when its input closes", async () => {
  const { midi, cable, synth } = await studio();
  const input = await midi.openInput();
  const player = await midi.play(drone, synth.output, { follow: midi.followClock(input) });
  await input.connect("Leader");
  cable.send([0xfa, 0xf8]);
  await until(() => synth.heard.length > 0);
  await input.close();
  expect([await player.finished, synth.heard]).toEqual(["stopped", ["903c64", "803c00"]]);
});

test("it follows another player's time code, and the app hears where that runs and stops", async () => {
  const { midi, cable, input, synth } = await studio();
  const follow = midi.followTimecode(input, { offsetMs: 60_000 });
  const events = [];
  for (const name of ["locate", "locked", "lost"])
    follow.on(name, ({ timecode }) => events.push(name === "lost" ? name : `${name} ${formatTimecode(timecode)}`));
  const song = new SequenceBuilder().addMessage([0xc0, 7], { beat: 1 }).setLength(10_000).build();
  const player = await midi.play(song, synth.output, { follow });
  const silence = new SequenceBuilder().setLength(10_000).build();
  const leader = await midi.play(silence, cable, { fromMs: 70_000, sendTimecode: { output: cable, frameRate: 25 } });
  await until(() => follow.running && player.positionMs > 10_100);
  await leader.stop();
  await until(() => !follow.running && !player.clock.ready);
  expect([events.slice(0, 2), events.at(-1), synth.heard]).toEqual([
    ["locate 00:01:10:00", "locked 00:01:10:00"],
    "lost",
    ["c007"],
  ]);
  await follow.close();
  expect(player.state).toBe("stopped");
});

test("what the leader decides cannot be asked for", async () => {
  const { midi, input, synth } = await studio();
  const follow = midi.followClock(input);
  const play = (options) => midi.play(drone, synth.output, { follow, ...options });
  const player = await play({});
  for (const call of [
    ...[{ at: 0 }, { fromMs: 1 }, { speed: 2 }, { follow: input }].map((options) => () => play(options)),
    ...[() => player.seek(0), () => player.setSpeed(2), () => player.resume({ at: 0 })],
    () => midi.followTimecode(input, { offsetMs: Number.NaN }),
  ]) {
    expect(await codeOf(call)).toBe("invalid-argument");
  }
  await follow.close();
  expect(await codeOf(() => play({}))).toBe("closed");
});

test.each(["output", "engine"])("closing the %s leaves no bend behind", async (what) => {
  const { midi, synth } = await studio();
  await midi.play(new SequenceBuilder().addMessage([0xe0, 0, 0]).setLength(10_000).build(), synth.output);
  await until(() => synth.heard.length > 0);
  await (what === "engine" ? midi : synth.output).close();
  await until(() => synth.heard.length > 1, "the bend's return", 5000);
  expect(synth.heard).toEqual(["e00000", "e00040"]);
});
