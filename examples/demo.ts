// `bun start`: plays a short piece, shows each note as it is written, and says how punctual that was.
import { noteName, noteNumber, openEngine, programChange, SequenceBuilder } from "midiloom";

const MELODY = "A4 C5 E5 D5 C5 B4 G4 - F4 A4 D5 C5 B4 A4 E4 - F4 A4 C5 F5 E5 B4 G#4 B4";
const BASS = "A2 E3 D3 C3 F2 E2";

const piece = new SequenceBuilder().addMeta({ type: "tempo", bpm: 132 });
piece.addMessage([programChange({ channel: 0, program: 11 }), programChange({ channel: 1, program: 32 })]);
for (const [step, name] of MELODY.split(" ").entries()) {
  if (name !== "-") piece.addNote({ beat: step / 2, durationBeats: 0.45, note: noteNumber(name), velocity: 84 });
}
for (const [step, name] of BASS.split(" ").entries()) {
  piece.addNote({ beat: step * 2, durationBeats: 1.9, note: noteNumber(name), channel: 1 });
}
for (const name of ["E4", "A4", "C#5"]) piece.addNote({ beat: 12, durationBeats: 2, note: noteNumber(name) });
piece.addNote({ beat: 12, durationBeats: 2, note: noteNumber("A2"), channel: 1 });

await using midi = await openEngine({ name: "midiloom demo" });
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => midi.close());

// A through port makes no sound, so it comes last.
const real = midi.destinations.filter(({ origin }) => origin === "system");
const synth = real.find(({ name }) => !/through/i.test(name));
const destination = synth ?? real[0];
if (destination) {
  console.log(`Playing to ${destination.displayName.replace(/[\p{Cc}\p{Cf}]/gu, " ")}.`);
} else {
  const why = midi.native.available
    ? "No MIDI destination is connected."
    : `${midi.native.reason} ${midi.native.remedy}`;
  console.log(`Playing to Loopback, which makes no sound. ${why}`);
}
if (!synth) console.log('To hear it, start a synth: see "Hear something" in README.md.');

const output = await midi.openOutput(destination ?? "Loopback");
const start = midi.now() + 200;
midi.on("sent", ({ message, time }) => {
  if (message.type !== "noteOn") return;
  const seconds = ((time - start) / 1000).toFixed(3);
  console.log(`${seconds} s ${" ".repeat(message.note - 38)}${noteName(message.note)}`);
});
await (await midi.play(piece.build(), output, { at: start })).finished;

const { lateness, priority } = midi.stats();
const [median, p99, worst] = [lateness.p50Ms, lateness.p99Ms, lateness.maxMs].map(
  (ms) => `${(ms * 1000).toFixed(1)} µs`,
);
console.log(
  `Timing error of ${lateness.count} messages: median ${median}, p99 ${p99}, worst ${worst} (${priority.midi} priority).`,
);
