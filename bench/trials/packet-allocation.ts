// Run with the garbage collector off, so that all that is allocated stays resident. It drives `sendUmp`, a player and
// thru connections through all three threads' code, to each kind of port, and reports bytes for each message written.
import { SequenceBuilder, ump } from "../../src";
import { World } from "../../test/simulation/world";
import { report } from "../harness";

const STEPS = 300_000;
const world = await World.open({ ringSlots: 8192 });
const { midi, threads } = world;

async function setUp() {
  const narrow = await midi.createSource("MIDI 1.0");
  const wide = await midi.createSource("MIDI 2.0", { protocol: "midi2" });
  const loopback = await midi.openOutput("Loopback");
  const mpe = await midi.openOutput("Loopback", { mpe: true });
  await midi.createThru({ from: narrow.endpoint, to: wide, transpose: 1 });
  await midi.createThru({ from: wide.endpoint, to: "Loopback", remapGroups: 3 });
  const song = new SequenceBuilder({ ticksPerBeat: 500 });
  for (let step = 0; step < 2 * STEPS; step++)
    song.addNote({ beat: step / 250, durationBeats: 0.002, note: step % 128, group: 2, velocity16: 0xc001 });
  await midi.play(song.build(), loopback);
  return { narrow, loopback, mpe };
}

const { narrow, loopback, mpe } = await world.until(setUp());
const words = new Uint32Array(2);
const bend = ump.perNotePitchBend({ channel: 1, note: 60, value: 0x9000_0000 });
const later = { at: 0 };

function run(): number {
  const { written } = midi.stats();
  for (let step = 0; step < STEPS; step++) {
    later.at = ++world.time + 20;
    words[0] = (step % 2 ? 0x4081_0000 : 0x4091_0000) | ((step & 126) << 8);
    words[1] = 0xc000_0000;
    narrow.sendUmp(words, later);
    mpe.sendUmp(words, later);
    loopback.sendUmp(bend);
    threads.scheduler.task.turn();
    threads.midi.task.turn();
  }
  return midi.stats().written - written;
}

run();
const before = process.memoryUsage.rss();
const messages = run();
await report({ messages, bytes: (process.memoryUsage.rss() - before) / messages });
