// Argument: what else goes on. Reports how late each note to Loopback is meanwhile, in microseconds.
import { openEngine, SequenceBuilder } from "../../src";
import { report, seededRandom } from "../harness";

const NOTES = 1500;
const GAP_MS = 2;
const midi = await openEngine();
const { input, output } = await midi.openConnection("Loopback");
const busyPort = await midi.createDestination("Busy");
const other = await midi.openOutput(busyPort.endpoint);
const random = seededRandom();

/** Each gets ready, and gives what it does again and again while the notes play. */
const disturbances: Record<string, () => Promise<() => Promise<unknown>>> = {
  nothing: async () => () => Bun.sleep(100),
  async dump() {
    const dump = new Uint8Array(16 << 20).fill(0xf0, 0, 1).fill(0xf7, -1);
    return () => other.sendSysex(dump);
  },
  async abort() {
    const controllers = [new AbortController(), new AbortController(), new AbortController()];
    for (const { signal } of controllers) {
      for (let count = 0; count < 1e6; count++) other.send([0xb0, 1, 1], { at: 1e7 + random() * 1e6, signal });
    }
    while (midi.stats().queued.scheduler < 3e6) await Bun.sleep(10);
    return async () => {
      await Bun.sleep(700);
      controllers.pop()?.abort();
    };
  },
  async signals() {
    return async () => {
      const controllers = Array.from({ length: 20_000 }, () => new AbortController());
      for (const { signal } of controllers) other.send([0xb0, 1, 1], { at: 1e7, signal });
      await Bun.sleep(100);
      for (const controller of controllers) controller.abort();
      await other.drain();
    };
  },
  async outputs() {
    const outputs = await Promise.all(Array.from({ length: 2000 }, () => midi.openOutput(busyPort.endpoint)));
    return async () => {
      for (const one of outputs) one.send([0xb0, 1, 1]);
      await Bun.sleep(200);
    };
  },
  async seeks() {
    const builder = new SequenceBuilder();
    for (let step = 0; step < 333_334; step++) {
      const [beat, channel] = [step / 8, step % 16];
      builder.addNote({ beat, durationBeats: 0.1, channel, note: step % 128 });
      builder.addMessage([0xb0 | channel, 7, step % 128], { beat });
    }
    const song = builder.build();
    const player = await midi.play(song, other);
    return () => {
      void player.seek(random() * song.durationMs * 0.99);
      return Bun.sleep(10);
    };
  },
};

const disturb = await disturbances[process.argv[2]!]!();
const notes = new SequenceBuilder({ ticksPerBeat: 500 });
for (let step = 0; step < NOTES; step++) notes.addNote({ beat: (step * GAP_MS) / 500, durationBeats: 0.002, note: 60 });
const sequence = notes.build();
const start = midi.now() + 300;
const delays: number[] = [];
input.on("message", ({ message, time }) => {
  if (message.type === "noteOn") delays.push((time - start - delays.length * GAP_MS) * 1000);
});
const player = await midi.play(sequence, output, { at: start });
while (player.state === "playing") await disturb();
if (delays.length !== NOTES) throw new Error(`${delays.length} of ${NOTES} notes were played`);
await report(delays);
