// Run on one core. Reports how much work the main thread does beside an overloaded engine, as a share of its work alone.
import { openEngine, SequenceBuilder } from "../../src";
import { report } from "../harness";

function turnsIn(durationMs: number): number {
  let turns = 0;
  for (const until = performance.now() + durationMs; performance.now() < until; ) turns++;
  return turns;
}

const midi = await openEngine();
const output = await midi.openOutput("Loopback");
const notes = new SequenceBuilder();
for (let step = 0; step < 1000; step++) notes.addNote({ beat: step / 100, durationBeats: 0.005, note: step % 128 });
turnsIn(1000);
const alone = turnsIn(3000);
await midi.play(notes.build(), output, { loop: true, speed: 10_000 });
await report((100 * turnsIn(3000)) / alone);
