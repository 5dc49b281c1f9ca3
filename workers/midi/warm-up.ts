import { packWord, Status } from "../../src/message/word";
import { allocateEngineMemory } from "../../src/protocol/memory";
import { Flag, Kind, Packet } from "../../src/ring/packet";
import { RingWriter } from "../../src/ring/ring";
import type { Clock } from "../../src/time/shared-clock";
import { LoopbackBackend } from "./backends/loopback";
import { Dispatcher } from "./dispatcher";

const NOTES = 200;
const AHEAD_MS = 0.01;

/** Plays a few notes into nothing. Code is compiled on first use, which would make the first real note 2 ms late. */
export function warmUp(clock: Clock): void {
  const memory = allocateEngineMemory();
  const ignore = (): void => {};
  const dispatcher = new Dispatcher({ memory, clock, stallMs: Infinity, report: ignore, block: ignore });
  const loopback = new LoopbackBackend();
  const writer = new RingWriter(memory.output);
  const packet = new Packet();
  dispatcher.addLane(1, "Warm-up").wire.port = loopback.openOutput({ address: "" });
  loopback.openInput({ address: "" }, dispatcher.inbox.receiver(1));
  for (let index = 0; index < NOTES; index++) {
    const word = packWord(index % 2 ? Status.noteOff : Status.noteOn, 60, 100);
    writer.write(packet.set(Kind.short, clock.now() + AHEAD_MS, 1, 1, word, index % 3, Flag.timed));
    writer.publish();
    dispatcher.turn();
    if (dispatcher.deadline < Infinity) dispatcher.meetDeadline();
  }
}
