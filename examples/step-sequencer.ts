// A drum machine whose pattern changes at the bar line while it plays.
// bun examples/step-sequencer.ts [DESTINATION]
import { openEngine, SequenceBuilder } from "midiloom";

const DRUMS = { kick: 36, snare: 38, hat: 42 };

function bar(rows: Record<keyof typeof DRUMS, string>) {
  const builder = new SequenceBuilder().addMeta({ type: "tempo", bpm: 140 });
  for (const [drum, steps] of Object.entries(rows)) {
    const note = DRUMS[drum as keyof typeof DRUMS];
    for (const [step, mark] of [...steps].entries()) {
      if (mark === "x") builder.addNote({ channel: 9, note, beat: step / 4, durationBeats: 0.1 });
    }
  }
  return builder.setLength(4).build();
}

const groove = bar({ kick: "x.....x...x.....", snare: "....x.......x...", hat: "x.x.x.x.x.x.x.x." });
const fill = bar({ kick: "x...x...x.......", snare: "....x..x..xxxxxx", hat: "x.x.x.x........." });

await using midi = await openEngine();
const drums = await midi.openOutput(process.argv[2] ?? "Loopback");
const player = await midi.play(groove, drums, { loop: true, sendClock: drums });
console.log("groove");
await player.queue(fill, { loop: false });
console.log("fill");
await player.finished;
