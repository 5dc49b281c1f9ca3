// Run with the garbage collector off, so that all that is allocated stays resident. It drives the scheduler and the
// MIDI worker's dispatcher over real rings, with sends, a player and a thru connection, and reports bytes a message.
import { SequenceBuilder } from "../../src";
import { songData } from "../../src/engine/sequencer/song-data";
import { compileThruRules } from "../../src/engine/thru-rules";
import { Counter } from "../../src/protocol/counters";
import { allocateEngineMemory } from "../../src/protocol/memory";
import { Timeline } from "../../src/protocol/timeline";
import { Flag, Kind, Message } from "../../src/ring/message";
import { RingReader, RingWriter } from "../../src/ring/ring";
import { LoopbackBackend } from "../../workers/midi/backends/loopback";
import { Dispatcher } from "../../workers/midi/dispatcher";
import { Scheduler } from "../../workers/scheduler/scheduler";
import { report } from "../harness";

const STEPS = 300_000;
const { main: memory, ...workers } = allocateEngineMemory();
const clock = { time: 0.5, now: () => clock.time };
const ignore = () => {};
const scheduler = new Scheduler({ memory: workers.scheduler, clock, stallMs: 500, onFeedback: ignore });
const dispatcher = new Dispatcher({ memory: workers.midi, clock, stallMs: 500, report: ignore });
const loopback = new LoopbackBackend();
for (const endpoint of [1, 2]) {
  dispatcher.addLane(endpoint, "Port").setPort(loopback.openOutput({ address: `${endpoint}` }));
  loopback.openInput({ address: `${endpoint}` }, dispatcher.inbox.receiver(endpoint));
}
memory.listening.fill(1);

const notes = new SequenceBuilder({ ticksPerBeat: 500 });
for (let step = 0; step < STEPS; step++) notes.addNote({ beat: step / 250, durationBeats: 0.002, note: step % 128 });
scheduler.addThru(1, {
  ...compileThruRules({ transpose: 1 }),
  sources: [1],
  targets: [{ endpoint: 2, leadMs: 0, advanceMs: 0 }],
});
scheduler.addPlayer(2, {
  song: songData(0, notes.build(), false, { tracks: new Map(), ports: new Map() }),
  routes: [[{ endpoint: 1, leadMs: 0, advanceMs: 0 }]],
  mix: { muted: new Set(), soloed: new Set() },
  ...{ timeline: Timeline.allocate(), at: 1, paused: false, fromMs: 0, speed: 1, transpose: 0, endTicket: 1 },
  ...{ clockRoutes: [0], timecode: undefined },
});

const [sends, delivery, packet] = [
  new RingWriter(memory.rings.sends),
  new RingReader(memory.rings.delivery),
  new Message(),
];
function run(): number {
  const written = memory.counters[Counter.written]!;
  for (let step = 0; step < STEPS; step++) {
    clock.time++;
    const word = (step % 2 ? 0x400081 : 0x400091) | ((step & 126) << 8);
    packet.set(Kind.short, clock.time + 20 + (step % 50), 1, 3, word, Flag.timed).ticket = 2;
    sends.write(packet);
    sends.publish();
    scheduler.turn();
    dispatcher.turn();
    while (delivery.read());
    delivery.release();
  }
  return memory.counters[Counter.written]! - written;
}

run();
const before = process.memoryUsage.rss();
const messages = run();
await report({ messages, bytes: (process.memoryUsage.rss() - before) / messages });
