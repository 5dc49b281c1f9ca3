// Notes whose halves do not come as a tidy pair.
import { describe, expect, test } from "bun:test";
import { SequenceBuilder } from "../../src";
import { at, heard, open, play, runTo, useWorld, world } from "./stage";

useWorld();

const onKey = () => heard().filter((line) => /[89].3c..$/.test(line));

describe("a queued note that is split in two", () => {
  function sendWhole(output, options = {}) {
    output.send([0x90, 60, 1], at(100, options));
    output.send([0x80, 60, 2], at(400, options));
  }
  function split(output, options = {}) {
    output.send([0x80, 60, 1], at(200, options));
    output.send([0x90, 60, 2], at(300, options));
  }

  test("plays as written", async () => {
    const [output] = await open("A");
    sendWhole(output);
    split(output);
    await runTo(500);
    await world.until(output.close());
    expect(onKey()).toEqual(["100 903c01", "200 803c01", "300 903c02", "400 803c02"]);
  });

  test.each([150, 250, 298])("ends on time after a panic at %d ms", async (ms) => {
    const [output] = await open("A");
    sendWhole(output);
    split(output);
    await runTo(ms);
    output.panic();
    await runTo(500);
    expect(onKey().slice(-2).join()).toMatch(/^30\d 903c02,400 803c02$/);
  });

  test("ends on time if the panic came before the split", async () => {
    const [output] = await open("A");
    sendWhole(output);
    await runTo(150);
    output.panic();
    split(output);
    await runTo(500);
    expect(onKey().slice(-2)).toEqual(["300 903c02", "400 803c02"]);
  });

  test.each([50, 150])("ends on time if its synth is away from %d ms until between the two", async (ms) => {
    const [output] = await open("A");
    sendWhole(output);
    split(output);
    await runTo(ms);
    await world.until(world.setPlugged("Synth A", false));
    await runTo(250);
    await world.until(world.setPlugged("Synth A", true));
    await runTo(500);
    expect(onKey().slice(-2)).toEqual(["300 903c02", "400 803c02"]);
  });

  test.each([50, 150, 250, 295])("keeps its second half whole if the first is aborted at %d ms", async (ms) => {
    const [output] = await open("A");
    const controller = new AbortController();
    sendWhole(output, { signal: controller.signal });
    split(output);
    await runTo(ms);
    controller.abort();
    await runTo(500);
    expect(onKey().slice(-2)).toEqual(["300 903c02", "400 803c02"]);
  });

  test("is whole again if the split is aborted", async () => {
    const [output] = await open("A");
    const controller = new AbortController();
    sendWhole(output);
    split(output, { signal: controller.signal });
    controller.abort();
    await runTo(500);
    expect(onKey()).toEqual(["100 903c01", "400 803c02"]);
  });

  test("cuts no other sender's note", async () => {
    const [output, other] = await open("A", "A");
    other.send([0x90, 60, 9]);
    other.send([0x80, 60, 9], at(450));
    sendWhole(output);
    split(output);
    await runTo(500);
    expect(onKey().filter((line) => line.includes(" 80"))).toEqual(["450 803c09", "450 803c01", "450 803c02"]);
  });
});

describe("after a panic", () => {
  test.each([
    ["key", [0x90, 60, 1], [0x80, 60, 0]],
    ["pedal", [0xb0, 64, 127], [0xb0, 64, 0]],
  ])("a %s that was to be pressed twice and let go once is let go", async (_, press, lift) => {
    const [output] = await open("A");
    output.send(press, at(100));
    output.send(lift, at(400));
    output.send(press, at(300));
    await runTo(200);
    output.panic();
    await runTo(500);
    expect(heard().at(-1)).toBe(`400 ${Buffer.from(lift).toString("hex")}`);
  });

  test("a note whose end is sent first does not lose it to a note that the panic ended", async () => {
    const [output] = await open("A");
    output.send([0x90, 60, 1]);
    output.panic();
    output.send([0x80, 60, 2], at(200));
    output.send([0x90, 60, 2], at(100));
    await runTo(300);
    expect(onKey().slice(-2)).toEqual(["100 903c02", "200 803c02"]);
  });
});

test.each(["panic", "replug"])("a key that is pressed after a %s outlasts an older note's end", async (upset) => {
  const [output] = await open("A");
  output.send([0x90, 60, 1]);
  output.send([0x80, 60, 1], at(200));
  await runTo(50);
  if (upset === "panic") output.panic();
  else for (const plugged of [false, true]) await world.until(world.setPlugged("Synth A", plugged));
  await runTo(100);
  output.send([0x90, 60, 2]);
  await runTo(300);
  expect(onKey().at(-1)).toBe("100 903c02");
});

describe("on an MPE output", () => {
  const midi2 = (status, number, value) => [0x4000_0000 | (status << 16) | (number << 8), (value << 25) >>> 0];
  async function openMpe() {
    const output = await world.until(world.midi.openOutput("Synth A", { mpe: true }));
    await open();
    heard();
    return output;
  }
  /** Notes and pedals, on any channel. */
  const played = async () => {
    await runTo(300);
    return world.studio
      .take("Synth A")
      .map(([, hex]) => hex)
      .filter((hex) => /^([89].|b.40)/.test(hex));
  };

  test.each([
    ["a note-off", [0x85, 60, 9], "813c09"],
    ["a note-on without velocity", [0x95, 60, 0], "813c40"],
    ["All Notes Off", [0xb5, 123, 0], "813c40"],
  ])("%s in bytes ends a MIDI 2.0 note", async (_, bytes, end) => {
    const output = await openMpe();
    output.sendUmp(midi2(0x95, 60, 1));
    output.send(bytes, at(100));
    expect(await played()).toEqual(["913c01", end]);
  });

  test("a MIDI 2.0 note-off ends a note in bytes", async () => {
    const output = await openMpe();
    output.send([0x95, 60, 1]);
    output.sendUmp(midi2(0x85, 60, 9), at(100));
    expect(await played()).toEqual(["953c01", "853c09"]);
  });

  test("a MIDI 1.0 packet ends a MIDI 2.0 note on its group", async () => {
    const output = await openMpe();
    output.sendUmp([0x4395_3c00, 1 << 25]);
    output.sendUmp([0x2385_3c09], at(100));
    expect(await played()).toEqual(["913c01", "813c09"]);
  });

  test("aborting such an end ends the note", async () => {
    const output = await openMpe();
    const controller = new AbortController();
    output.sendUmp(midi2(0x95, 60, 1));
    output.send([0x85, 60, 9], at(1000, { signal: controller.signal }));
    controller.abort();
    expect(await played()).toEqual(["913c01", "813c40"]);
  });

  test("a key that sounds in both protocols is ended in each by its own", async () => {
    const output = await openMpe();
    output.sendUmp(midi2(0x95, 60, 1));
    output.send([0x95, 60, 2]);
    output.sendUmp(midi2(0x85, 60, 1), at(100));
    output.send([0x85, 60, 2], at(200));
    expect(await played()).toEqual(["913c01", "953c02", "813c01", "853c02"]);
  });

  test("a pedal stays on the channel on which it was pressed, all the way up", async () => {
    const output = await openMpe();
    output.sendUmp(midi2(0xb5, 64, 127));
    for (const value of [100, 40, 0]) output.send([0xb5, 64, value]);
    expect(await played()).toEqual(["b0407f", "b04064", "b04028", "b04000"]);
  });

  test("a song and a thru connection may mix the protocols too", async () => {
    const output = await openMpe();
    await world.until(world.midi.createThru({ from: "Keys A", to: output }));
    world.arriveAsPacket("Keys A", midi2(0x95, 61, 1));
    world.arrive("Keys A", [0x85, 61, 9]);
    const song = new SequenceBuilder().addUmp(midi2(0x95, 60, 1)).addMessage([0x85, 60, 9], { beat: 0.1 });
    await play(song.setLength(4), output);
    expect(await played()).toEqual(["913d01", "813d09", "923c01", "823c09"]);
  });
});

describe("a note that is never ended", () => {
  async function playOver(strikes, before = () => {}) {
    const pad = await world.until(world.midi.openOutput("Synth A", { releaseNotes: false }));
    const [other] = await open("A");
    for (let count = 0; count < strikes; count++) pad.send([0x90, 60, 1]);
    await runTo(10);
    before(pad);
    other.send([0x90, 60, 2], at(100));
    other.send([0x80, 60, 2], at(200));
    await runTo(300);
    return onKey().at(-1);
  }

  test.each([1, 4])("is a held key, which no one else may end, if it was struck %d times", async (strikes) => {
    expect(await playOver(strikes)).toBe("100 903c02");
  });

  test.each([5, 6, 100])("holds back no note-off once it was struck %d times", async (strikes) => {
    expect(await playOver(strikes)).toBe("200 803c02");
  });

  test("does not count against a later note, once its sender has sent a note-off", async () => {
    expect(await playOver(5, (pad) => pad.send([0x80, 60, 1, 0x90, 60, 1]))).toBe("100 903c02");
  });

  test("holds back no note-off once clear() has left it sounding", async () => {
    expect(await playOver(1, (pad) => pad.clear())).toBe("200 803c02");
  });
});
