// A receiver that gets its messages 100 ms early, and plays each at the time that it is told.
import { expect, test } from "bun:test";
import { SequenceBuilder } from "../../src";
import { at, open, play, runTo, start, useWorld, world } from "./stage";

useWorld();

async function receiver() {
  const properties = { advanceScheduleTimeMs: 100 };
  const early = await world.until(world.midi.createDestination("Early", { properties }));
  const output = await world.until(world.midi.openOutput(early.endpoint));
  const other = await world.until(world.midi.openOutput(early.endpoint));
  const told = [];
  early.on("message", ({ bytes, time }) => told.push([time, Buffer.from(bytes).toString("hex")]));
  await open();
  async function played(pattern = /^[89]/) {
    await runTo(700);
    return told
      .filter(([, hex]) => pattern.test(hex))
      .sort(([a], [b]) => a - b)
      .map(([time, hex]) => `${Math.floor(time - start + 1e-6)} ${hex}`);
  }
  return { early, output, other, played };
}

test("a release is not put off for what the receiver has on other keys", async () => {
  const { output, other, played } = await receiver();
  output.send([0x90, 60, 1]);
  other.send([0xb0, 1, 1], at(110));
  await runTo(20);
  output.clear();
  output.send([0x90, 60, 2]);
  expect(await played()).toEqual(["0 903c01", "20 803c00", "20 903c02"]);
});

test("a release is never timed before its note, even once the advance is lowered", async () => {
  const { early, output, played } = await receiver();
  output.send([0x90, 60, 1], at(150));
  await runTo(60);
  early.endpoint.setProperty("advanceScheduleTimeMs", 0);
  output.clear();
  expect(await played()).toEqual(["150 903c01", "150 803c00"]);
});

test.each(["clear", "abort", "panic", "stop"])(
  "a note for now comes after the release that a %s had to time ahead, and keeps its length",
  async (how) => {
    const { output, played } = await receiver();
    const controller = new AbortController();
    const { signal } = controller;
    if (how === "stop") {
      await play(
        new SequenceBuilder().addNote({ note: 60, velocity: 1, durationBeats: 1 }),
        output,
        at(150, { signal }),
      );
    } else {
      output.send([0x90, 60, 1], at(150, { signal }));
      output.send([0x80, 60, 1], at(400, { signal }));
    }
    await runTo(120);
    if (how in output) output[how]();
    else controller.abort();
    await runTo(130);
    output.send([0x90, 60, 2, 0x90, 61, 2]);
    await runTo(140.5);
    output.send([0x80, 60, 2]);
    expect(await played()).toEqual(["130 903d02", "150 903c01", "150 803c00", "150 903c02", "160 803c02"]);
  },
);

test("a panic silences at once, and not the notes that are sent for now after it", async () => {
  const { output, played } = await receiver();
  output.send([0xb0, 1, 1], at(110));
  await runTo(20);
  output.panic();
  await runTo(30);
  output.send([0x90, 60, 2]);
  expect(await played(/^(9|b07b)/)).toEqual(["20 b07b00", "30 903c02"]);
});

test("a note for now is not cut by another sender's note-off that the receiver already has", async () => {
  const { output, other, played } = await receiver();
  other.send([0x90, 60, 1], at(110));
  other.send([0x80, 60, 1], at(200));
  await runTo(190);
  output.send([0x90, 60, 2]);
  expect(await played()).toEqual(["110 903c01", "200 803c01", "200 903c02"]);
});

test("a note-off for now does not cut another sender's note that has yet to reach its end", async () => {
  const { output, other, played } = await receiver();
  output.send([0x90, 60, 2]);
  other.send([0x90, 60, 1], at(110));
  other.send([0x80, 60, 1], at(200));
  await runTo(150);
  output.send([0x80, 60, 2]);
  expect(await played()).toEqual(["0 903c02", "110 903c01", "200 803c02", "200 803c01"]);
});

test("a note that was put off is not cut by a note-off that is sent later, for a time within it", async () => {
  const { output, other, played } = await receiver();
  other.send([0x90, 60, 1]);
  other.send([0x80, 60, 1], at(50));
  await runTo(10);
  output.send([0x90, 60, 2]);
  await runTo(30.5);
  output.send([0x80, 60, 2]);
  await runTo(31);
  other.send([0x90, 60, 3], at(90));
  other.send([0x80, 60, 3], at(95));
  other.send([0x90, 60, 4], at(40));
  other.send([0x80, 60, 4], at(60));
  expect((await played()).filter((line) => /803c0[24]/.test(line))).toEqual(["70 803c02", "70 803c04"]);
});

test("one sender's own messages keep their times", async () => {
  const { output, played } = await receiver();
  output.send([0x90, 60, 1], at(150));
  output.send([0x80, 60, 1], at(200));
  await runTo(120);
  output.send([0x90, 60, 2]);
  await runTo(130);
  output.send([0x80, 60, 2]);
  expect(await played()).toEqual(["120 903c02", "130 803c02", "150 903c01", "200 803c01"]);
});

test("a note that reaches past the end of a song is released at that end", async () => {
  const { output, played } = await receiver();
  await play(new SequenceBuilder().addMessage([0x90, 60, 1]).setLength(0.5), output, at(150));
  expect(await played()).toEqual(["150 903c01", "400 803c00"]);
});

test("a player that stops puts its bend at rest, and stops its clock, after all that the receiver has", async () => {
  const { output, played } = await receiver();
  const song = new SequenceBuilder().addMessage([0xe0, 0, 0]).setLength(4);
  const player = await play(song, output, at(150, { sendClock: output }));
  await runTo(100);
  await world.until(player.stop());
  const lines = await played(/^(e0|fa|fc)/);
  expect(lines.map((line) => line.split(" ")[1])).toEqual(["fa", "e00000", "fc", "e00040"]);
});
