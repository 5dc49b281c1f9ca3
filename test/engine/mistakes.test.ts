// Each mistake is one that Bun would run without a word. The program must go on, and be told.
import { afterAll, expect, test } from "bun:test";
import { MusicalClock, measureLatency, openEngine, SequenceBuilder } from "../../src";
import { listen } from "../../src/network";
import { warningsOf } from "../support/warnings";

const midi = await openEngine({ backend: "loopback", realtime: false });
afterAll(() => midi.close());
const synth = await midi.createDestination("Synth");
const out = await midi.openOutput("Synth");
const song = new SequenceBuilder().addNote({ note: 60, durationBeats: 1000 }).build();
const player = await midi.play(song, out, { paused: true });
const play = async (options) => (await midi.play(song, out, options)).stop();
const thru = async (rules) => (await midi.createThru({ from: "Loopback", to: "Synth", ...rules })).close();
const driver = midi.addDriver({ name: "Serial", send() {} });
const [socket] = (await driver.addDevice({ name: "Box" })).entities[0].sources;
const host = async (options) =>
  (await listen(midi, { address: "127.0.0.1", port: 0, accept: "anyone", ...options })).close();
const cc = [0xb0, 1, 1];

test.each([
  [
    'openEngine ignores "realTime". Did you mean "realtime"?',
    async () => (await openEngine({ backend: "loopback", realTime: false })).close(),
  ],
  ['send ignores "time". Did you mean "at"?', () => out.send(cc, { time: 500 })],
  ["not from Date.now()", () => out.send(cc, { at: Date.now() + 500 })],
  ['sendSysex ignores "at"', () => out.sendSysex([0xf0, 0x7d, 0xf7], { at: 1 })],
  ['Did you mean "latencyMs"?', () => midi.openOutput("Synth", { latency: 5 })],
  ["ignores releaseNotes unless", () => midi.openOutput("Synth", { releaseNotes: 0 })],
  ['openInput ignores "channel"', () => midi.openInput("Loopback", { channel: 1 })],
  ["openConnection ignores its last argument", () => midi.openConnection("Loopback", { latencyMs: 5 })],
  ["on ignores its last argument", () => synth.on("message", () => {}, { once: true })],
  ["panic ignores its argument", () => midi.panic("Synth")],
  ['createSource ignores "manufacturer"', () => midi.createSource("A", { manufacturer: "Me" })],
  ["properties is ignored", () => midi.createSource("B", { properties: new Map([["model", "B"]]) })],
  ['Did you mean "channels"?', () => thru({ channel: 1 })],
  ["remapChannels is ignored", () => thru({ remapChannels: new Map([[0, 1]]) })],
  ["noteRange ignores", () => thru({ noteRange: [60, 64, 67] })],
  ['play ignores "repeat". Did you mean "loop"?', () => play({ repeat: 2 })],
  ['loop ignores "end". Did you mean "toMs"?', () => play({ loop: { end: 500 } })],
  ['sendTimecode ignores "offset"', () => play({ sendTimecode: { output: out, frameRate: 25, offset: 1 } })],
  ["tracks is ignored", () => play({ tracks: out })],
  ['"solo" names a track', () => play({ solo: [1] })],
  ['ignores "at" when it starts paused', () => play({ paused: true, at: 1 })],
  ["pause ignores its argument", () => player.pause({ at: 1 })],
  ["seek ignores its last argument", () => player.seek(0, { at: 1 })],
  ["mute and solo take", () => player.mute(0, { at: 1 })],
  ['queue ignores "at"', () => void player.queue(song, { at: 1 })],
  ['resume ignores "when". Did you mean "at"?', () => player.resume({ when: 1 })],
  ['sendClock ignores "swing"', async () => (await midi.sendClock(out, { bpm: 90, swing: 1 })).stop()],
  ['addExternalDevice ignores "destinaton"', () => midi.addExternalDevice({ name: "DX7", destinaton: "Synth" })],
  ['An entity ignores "source"', () => midi.addExternalDevice({ name: "D-50", entities: [{ name: "A", source: [] }] })],
  ['addDriver ignores "flsh"', () => midi.addDriver({ name: "Slip", send() {}, flsh() {} })],
  ['addDevice ignores "model"', () => driver.addDevice({ name: "Other", model: "II" })],
  ['receive ignores "at". Did you mean "time"?', () => driver.receive(socket, cc, { at: 1 })],
  ['sendUmp ignores "tyme"', () => out.sendUmp([0x20b00101], { tyme: 1 })],
  ['listen ignores "timeout"', () => host({ protocol: "rtp", timeout: 500 })],
  ['RTP-MIDI ignores "fec"', () => host({ protocol: "rtp", fec: false })],
  ['Network MIDI 2.0 ignores "journal"', () => host({ protocol: "midi2", journal: false })],
  ['getProperties ignores "depth"', () => socket.getProperties({ depth: 1 })],
  ['sync ignores "swing"', () => new MusicalClock().sync({ beat: 0, time: 0, bpm: 90, swing: 1 })],
  [
    'Did you mean "intervalMs"?',
    async () => {
      const { input, output } = await midi.openConnection("Loopback");
      await measureLatency(midi, output, input, { count: 1, interval: 1 });
    },
  ],
])("warns: %s", async (text, mistake) => {
  expect(await warningsOf(mistake)).toEqual([expect.stringContaining(text)]);
});

test("a driver may have fields of its own, and empty tables are no mistake", async () => {
  class Serial {
    name = "Own";
    port = "/dev/ttyS0";
    send() {}
    reopen() {}
  }
  const correct = async () => {
    midi.addDriver(new Serial());
    await play({ tracks: {}, ports: [], mute: [0], loop: { toMs: 500 } });
  };
  expect(await warningsOf(correct)).toEqual([]);
});
