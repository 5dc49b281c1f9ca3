import { describe, expect, test } from "bun:test";
import { SequenceBuilder } from "../../src";
import { blockUntil, codeOf, collect, loopback, until, useEngine } from "./support";

const context = useEngine();

const song = (...notes) =>
  notes.reduce(
    (builder, [beat, durationBeats, note, track]) => builder.addNote({ beat, durationBeats, note, track }),
    new SequenceBuilder(),
  );
/** One note that lasts far longer than any test. */
const drone = () => song([0, 10_000, 60]).build();

describe("a player", () => {
  test("plays to the end while the main thread is blocked, then its events arrive in order", async () => {
    const { midi } = context;
    const { output, heard } = await loopback(midi);
    const sequence = song([0, 1, 60], [1, 1, 62])
      .addMeta({ type: "marker", text: "Intro" })
      .addMeta({ type: "lyric", text: "la" }, { beat: 1 })
      .build();
    const player = await midi.play(sequence, output, { speed: 20, loop: 2 });
    const events = [];
    for (const name of ["marker", "lyric", "loop", "end"])
      player.on(name, (event) => events.push(event.text ?? event.pass ?? event));
    blockUntil(() => midi.stats().written === 8 && player.positionMs === 1000);
    expect(await player.finished).toBe("ended");
    expect(events).toEqual(["Intro", "la", 2, "Intro", "la", "ended"]);
    expect([heard.length, player.state]).toEqual([8, "ended"]);
  });

  test("pauses, seeks and stops, each by the time that its promise resolves", async () => {
    const { midi } = context;
    const { output, heard } = await loopback(midi);
    const player = await midi.play(
      song([0, 10_000, 60], [200, 9000, 62]).addMessage([0xc0, 9], { beat: 150 }).build(),
      output,
    );
    await until(() => heard.length === 1);
    await player.pause();
    expect([heard.splice(0), player.state, player.clock.ready]).toEqual([["903c64", "803c00"], "paused", false]);
    await player.seek(100_000);
    expect([heard.splice(0), player.positionMs]).toEqual([["c009"], 100_000]);
    await player.resume();
    await until(() => heard.length === 1);
    await player.stop();
    expect([heard, await player.finished]).toEqual([["903e64", "803e00"], "stopped"]);
    await player.resume();
    expect(player.state).toBe("stopped");
  });

  test("mutes, solos and transposes", async () => {
    const { output, heard } = await loopback(context.midi);
    const player = await context.midi.play(
      song([0, 9999, 60, 0], [0, 9999, 61, 1], [0, 9999, 62, 2], [0, 9999, 63, 3]).build(),
      output,
      { mute: [3] },
    );
    await until(() => heard.length === 3);
    await player.mute(0);
    await player.solo(2);
    await player.setTranspose(1);
    expect(heard.slice(3)).toEqual(["803c00", "803d00", "803e00"]);
  });

  test("its clock gives the beats of the tempo map, and players with one start time line up", async () => {
    const { midi } = context;
    const output = await midi.openOutput("Loopback");
    const at = midi.now() + 3_600_000;
    const sequence = song([0, 8, 60]).addMeta({ type: "tempo", bpm: 60 }, { beat: 4 }).build();
    const [{ clock }, fast] = await Promise.all([1, 2].map((speed) => midi.play(sequence, output, { at, speed })));
    expect([clock.timeAt(0), fast.clock.timeAt(0)]).toEqual([at, at]);
    expect(clock.timeAt(5) - at).toBeCloseTo(3000, 5);
    expect(clock.beatAt(at + 3000)).toBeCloseTo(5, 5);
    expect([clock.bpm, clock.bpmAtBeat(5), fast.clock.bpmAtTime(at + 1500), fast.clock.durationMs(1)]).toEqual([
      120, 60, 120, 250,
    ]);
  });

  test("a queued sequence takes over, and one that was replaced says so", async () => {
    const { output, heard } = await loopback(context.midi);
    const player = await context.midi.play(drone(), output, { paused: true, speed: 50 });
    const next = song([0, 1, 72]).build();
    const outcomes = [player.queue(song([0, 1, 70]).build()), player.queue(next)];
    player.resume();
    expect(await Promise.all(outcomes)).toEqual([false, true]);
    await player.finished;
    expect(player.sequence).toBe(next);
    expect(heard).toEqual(["903c64", "803c00", "904864", "804840"]);
  });

  test("sends tracks, ports, beat clock and time code to their outputs", async () => {
    const { midi } = context;
    const synths = await Promise.all(["Main", "Track", "Port", "Sync"].map((name) => midi.createDestination(name)));
    const heard = synths.map(collect);
    const [main, track, port, sync] = await Promise.all(
      synths.map(({ endpoint }) => midi.openOutput(endpoint, { latencyMs: 3 })),
    );
    const sequence = new SequenceBuilder().addMeta({ type: "port", port: 1 }, { track: 2 });
    for (const index of [0, 1, 2]) sequence.addNote({ note: 60 + index, durationBeats: 1, track: index });
    const options = {
      speed: 20,
      tracks: { 1: track },
      ports: { 1: port },
      sendClock: sync,
      sendTimecode: { output: sync, frameRate: 25 },
    };
    await (await midi.play(sequence.build(), main, options)).finished;
    expect(heard.slice(0, 3).map(([first]) => first)).toEqual(["903c64", "903d64", "903e64"]);
    expect(
      ["fa", "f8", "fc", "f1", "f07f"].map((start) => heard[3].filter((bytes) => bytes.startsWith(start)).length),
    ).toEqual([1, 24, 1, 50, 1]);
  });

  test.each([
    ["its signal", ({ abort }) => abort.abort()],
    ["closing its output", ({ output }) => output.close()],
    ["closing the engine", () => context.midi.close()],
  ])("is stopped by %s, and its note released", async (_, interrupt) => {
    const { output, heard } = await loopback(context.midi);
    const abort = new AbortController();
    const player = await context.midi.play(drone(), output, { signal: abort.signal });
    await until(() => heard.length === 1);
    interrupt({ abort, output });
    expect([await player.finished, heard]).toEqual(["stopped", ["903c64", "803c00"]]);
  });

  test("an empty sequence ends, and bad arguments are refused", async () => {
    const { midi } = context;
    const output = await midi.openOutput("Loopback");
    const empty = new SequenceBuilder().build();
    expect(await (await midi.play(empty, output)).finished).toBe("ended");
    for (const [sequence, to, options] of [
      [empty, output, { loop: true }],
      [drone(), output, { speed: 0 }],
      [drone(), "Loopback"],
      ["song.mid", output],
    ]) {
      expect(await codeOf(() => midi.play(sequence, to, options))).toBe("invalid-argument");
    }
  });
});

describe("a recorder", () => {
  /** A source whose messages carry exactly the times that the test gives them. */
  async function keyboard() {
    const driver = context.midi.addDriver({ name: "Test", send() {} });
    const [source] = (await driver.addDevice({ name: "Keys" })).entities[0].sources;
    const input = await context.midi.openInput(source);
    const playAt = async (start, events) => {
      await until(() => context.midi.now() > start + events.at(-1)[0]);
      for (const [ms, ...bytes] of events) driver.receive(source, bytes, { time: start + ms });
    };
    return { input, playAt };
  }
  const notesOf = (take) =>
    [...take.notes()].map(({ note, beat, durationBeats }) => [note, +beat.toFixed(2), +durationBeats.toFixed(2)]);

  test("keeps the time stamps and SysEx, quantises, and closes a held note, even after the engine has closed", async () => {
    const { input, playAt } = await keyboard();
    const recorder = await context.midi.record(input, { bpm: 600, quantizeBeats: 0.5 });
    await playAt(recorder.startTime, [
      [10, 0xf0, 1, 0xf7],
      [46, 0x90, 60, 100],
      [50, 0xf8],
      [76, 0x80, 60, 0],
      [110, 0x90, 62, 100],
    ]);
    await context.midi.close();
    const take = await recorder.stop();
    expect(notesOf(take)).toEqual([
      [60, 0.5, 0.3],
      [62, 1, expect.any(Number)],
    ]);
    expect([...take.events()].flatMap(({ message }) => message?.type ?? [])).toEqual([
      "sysex",
      "noteOn",
      "noteOff",
      "noteOn",
      "noteOff",
    ]);
    expect(take.trackNames).toContain("Keys");
  });

  test("keeps packets at full resolution and bytes as bytes, each once", async () => {
    const { midi } = context;
    const [input, output] = [await midi.openInput("Loopback"), await midi.openOutput("Loopback")];
    const recorder = await midi.record(input);
    output.sendUmp([0x4290_3c00, 0x0001_0000, 0x4260_3c00, 0x9000_0001, 0x3202_7d01, 0]);
    output.send([0xc0, 5]);
    await output.drain();
    const take = await recorder.stop();
    expect([...take.events()].filter(({ meta }) => !meta).map(({ words, bytes }) => [...(words ?? bytes)])).toEqual([
      [0x4290_3c00, 0x0001_0000],
      [0x4260_3c00, 0x9000_0001],
      [0x3202_7d01, 0],
      [0xc0, 5],
      [0x4280_3c00, 0x8000_0000],
    ]);
  });

  test("counts in, starts the player, and records on its positions", async () => {
    const { midi } = context;
    const { input, playAt } = await keyboard();
    const { output, heard } = await loopback(midi);
    const backing = song([8, 10_000, 40]).addMeta({ type: "timeSignature", numerator: 3, denominator: 4 }).build();
    const player = await midi.play(backing, output, { paused: true, fromMs: 4000, speed: 2 });
    const recorder = await midi.record(input, { against: player, countIn: { output } });
    await playAt(recorder.startTime, [
      [-400, 0x90, 1, 100],
      [-300, 0x80, 1, 0],
      [125, 0x90, 60, 100],
      [250, 0x80, 60, 0],
    ]);
    expect(notesOf(await recorder.stop())).toEqual([[60, 8.5, 0.5]]);
    expect(heard.filter((bytes) => bytes.startsWith("9"))).toEqual(["994c6e", "994d6e", "994d6e", "902864"]);
  });

  test("against a loop, gives a take of the loop's length, with an early downbeat at its start", async () => {
    const { midi } = context;
    const { input, playAt } = await keyboard();
    const { output } = await loopback(midi);
    const player = await midi.play(song([0, 10, 40]).setLength(1).build(), output, { paused: true, loop: true });
    const recorder = await midi.record(input, { against: player, countIn: { output, beats: 1 } });
    await playAt(recorder.startTime, [
      [480, 0x90, 60, 100],
      [750, 0x80, 60, 0],
    ]);
    await player.stop();
    const take = await recorder.stop();
    expect([notesOf(take), take.durationMs]).toEqual([[[60, 0, 0.5]], 500]);
  });
});

test("a free-running clock is followed, also across a blocked main thread, and its end is noticed", async () => {
  const { midi } = context;
  const { input, output, heard } = await loopback(midi);
  const follower = midi.followClock(input);
  const events = [];
  for (const name of ["start", "locked", "stop", "lost"]) follower.on(name, () => events.push(name));
  const sender = await midi.sendClock(output, { bpm: 90 });
  await sender.setTempo(150);
  await until(() => follower.locked && Math.abs(follower.clock.bpm - 150) < 3);
  expect(sender.clock.bpm).toBeCloseTo(150);
  Bun.sleepSync(600);
  await sender.stop();
  await until(() => events.at(-1) === "lost");
  expect([events, heard[0], heard.at(-1)]).toEqual([["start", "locked", "stop", "lost"], "fa", "fc"]);
});
