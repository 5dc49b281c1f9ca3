// Counts in, records one bar, and loops it while you play on top. Without arguments it plays the bar itself.
// bun examples/looper.ts [SOURCE DESTINATION]
import { noteName, openEngine, SequenceBuilder } from "midiloom";

const [from, to] = process.argv.slice(2);
const bpm = from ? 100 : 300;
const barMs = (4 * 60_000) / bpm;

await using midi = await openEngine();
process.on("SIGINT", () => midi.close());
const standIn = from ? undefined : await midi.createSource("Stand-in keyboard");
const keys = await midi.openInput(standIn?.endpoint ?? from);
const synth = await midi.openOutput(to ?? "Loopback");
await midi.createThru({ from: keys, to: synth });

const recorder = await midi.record(keys, { bpm, countIn: { output: synth }, quantizeBeats: 0.25 });
if (standIn) {
  const riff = new SequenceBuilder().addMeta({ type: "tempo", bpm });
  for (const [beat, note] of [48, 55, 58, 60].entries()) riff.addNote({ beat: beat + 0.04, durationBeats: 0.5, note });
  await midi.play(riff.build(), standIn, { at: recorder.startTime });
}
await Bun.sleep(recorder.startTime + barMs - midi.now());
const take = await recorder.stop();
console.log("Recorded:", [...take.notes()].map(({ note, beat }) => `${noteName(note)} on beat ${beat + 1}`).join(", "));

if (!midi.closed) {
  // The bar line has only just passed, so starting there keeps the grid.
  const loop = { toMs: barMs, times: standIn ? 2 : Infinity };
  const player = await midi.play(take, synth, { at: recorder.startTime + barMs, loop });
  player.on("loop", ({ pass }) => console.log(`Pass ${pass}`));
  await player.finished;
}
