// Arguments: the player, and "idle" or "busy". Reports each event's distance from the grid, around the median.
import { type Engine, encodeMidiFile, openEngine, SequenceBuilder } from "../../src";
import { keepMainThreadBusy, median, report } from "../harness";
import { gridPiece } from "../music";

const EVENTS = 800;
const [name, load] = process.argv.slice(2);
const { grid, sequence } = gridPiece(EVENTS);
const times: number[] = [];
const { promise: complete, resolve } = Promise.withResolvers<void>();
const wrote = (time: number): unknown => times.push(time) === EVENTS && resolve();

/** Loopback's time stamp is the clock as read for the write to the backend. */
async function midiloom(realtime: boolean, besides?: (midi: Engine) => Promise<void>) {
  const midi = await openEngine({ realtime });
  const { input, output } = await midi.openConnection("Loopback");
  input.on("message", ({ time }) => wrote(time));
  await besides?.(midi);
  return () => midi.play(sequence, output);
}

/** 400 messages a second of input, a thru connection, a SysEx dump at 50 kB a second, and a scan every 25 ms. */
async function otherTraffic(midi: Engine) {
  const keys = await midi.createSource("Bench keys");
  const synth = await midi.createDestination("Bench synth");
  const sampler = await midi.createDestination("Bench sampler");
  for (const input of [synth, sampler, await midi.openInput(keys.endpoint)]) input.on("message", () => {});
  await midi.createThru({ from: keys.endpoint, to: synth.endpoint, transpose: 12 });
  const notes = new SequenceBuilder();
  for (let step = 0; step < 1500; step++) notes.addNote({ beat: step / 100.7, note: 60, durationBeats: 0.005 });
  await midi.play(notes.build(), keys);
  const dump = new Uint8Array(400_000).fill(0xf0, 0, 1).fill(0xf7, -1);
  void (await midi.openOutput(sampler.endpoint)).sendSysex(dump, { bytesPerSecond: 50_000 });
  setInterval(() => midi.restart(), 25);
}

/** Each gets ready, and gives the function that starts it. */
const players: Record<string, () => Promise<() => unknown>> = {
  midiloom: () => midiloom(true),
  unprivileged: () => midiloom(false),
  loaded: () => midiloom(true, otherTraffic),
  async floor() {
    const worker = new Worker(new URL("./floor-worker.ts", import.meta.url));
    worker.onmessage = ({ data }) => data.forEach(wrote);
    return () => worker.postMessage(grid);
  },
  async jzz() {
    const { default: JZZ } = await import("jzz");
    (await import("jzz-midi-smf")).default(JZZ);
    const player = new JZZ.MIDI.SMF(encodeMidiFile(sequence)).player();
    player.connect((message) => message[0] < 0xa0 && wrote(performance.now()));
    return () => player.play();
  },
  async "midi-player-js"() {
    const { default: library } = await import("midi-player-js");
    const player = new library.Player(({ name }) => name.startsWith("Note") && wrote(performance.now()));
    player.loadArrayBuffer(encodeMidiFile(sequence).slice().buffer);
    return () => player.play();
  },
};

await (await players[name!]!())();
if (load === "busy") keepMainThreadBusy();
await complete;
const offsets = times.map((time, index) => time - grid[index]!);
const middle = median(offsets);
await report(offsets.map((offset) => Math.abs(offset - middle) * 1000));
