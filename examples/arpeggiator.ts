// Plays the held keys one after another, on a sixteenth-note grid. Without arguments it holds a chord itself.
// bun examples/arpeggiator.ts [SOURCE DESTINATION]
import { MusicalClock, noteName, noteOff, noteOn, openEngine } from "midiloom";

/** Steps are sent this far ahead, so the main thread may be this late and the rhythm still holds. */
const AHEAD_MS = 60;
const [from, to] = process.argv.slice(2);

await using midi = await openEngine();
process.on("SIGINT", () => midi.close());
const standIn = from ? undefined : await midi.createSource("Stand-in keyboard");
const keys = await midi.openInput(standIn?.endpoint ?? from);
const synth = await midi.openOutput(to ?? "Loopback");

const held = new Set<number>();
keys.on("message", ({ message }) => {
  if (message.type === "noteOn" && message.velocity > 0) held.add(message.note);
  else if (message.type === "noteOn" || message.type === "noteOff") held.delete(message.note);
});
standIn?.send([57, 60, 64].map((note) => noteOn({ channel: 0, note, velocity: 100 })));

const clock = new MusicalClock();
clock.sync({ beat: 0, time: midi.now() + 2 * AHEAD_MS, bpm: 120 });
for (let step = 0; step < (standIn ? 12 : Infinity); step++) {
  const at = clock.timeAt(step / 4);
  await Bun.sleep(at - AHEAD_MS - midi.now());
  if (midi.closed) break;
  const note = [...held].sort((a, b) => a - b)[step % held.size];
  if (note === undefined) continue;
  synth.send(noteOn({ channel: 0, note, velocity: 96 }), { at });
  synth.send(noteOff({ channel: 0, note }), { at: at + clock.durationMs(0.2) });
  console.log(noteName(note));
}
await synth.drain();
