import { packWord, Status } from "../../src/message/word";
import { markHold } from "../../src/protocol/holds";
import { allocateEngineMemory, channelsOf } from "../../src/protocol/memory";
import { Flag, Kind, Message } from "../../src/ring/message";
import { RingWriter } from "../../src/ring/ring";
import type { Clock } from "../../src/time/shared-clock";
import { LoopbackBackend } from "./backends/loopback";
import { Dispatcher } from "./dispatcher";

const NOTES = 200;
/** The last of them are MIDI 2.0 notes. */
const PACKETS = 8;
const PACKET_HEAD = 0x4000_3c00;
const AHEAD_MS = 0.01;
const RING_SLOTS = 512;

/** Plays a few notes into nothing. Code is compiled on first use, which would make the first real note 2 ms late. */
export function warmUp(clock: Clock): void {
  const memory = allocateEngineMemory(RING_SLOTS);
  const dispatcher = new Dispatcher({ memory: memory.midi, clock, stallMs: Infinity, report: () => {} });
  const loopback = new LoopbackBackend();
  const writer = new RingWriter(memory.scheduler.rings.output);
  const message = new Message();
  dispatcher.addLane(1, "Warm-up").setPort(loopback.openOutput({ address: "" }));
  loopback.openInput({ address: "" }, dispatcher.inbox.receiver(1), dispatcher.inbox.packetReceiver(1));
  for (let index = 0; index < NOTES; index++) {
    const word = packWord(index % 2 ? Status.noteOff : Status.noteOn, 60, 100);
    message.set(Kind.short, clock.now() + AHEAD_MS, 1, 1, word, Flag.timed);
    if (index >= NOTES - PACKETS)
      message.setPacket(message.time, PACKET_HEAD | ((word << 16) & 0xf0_0000), 1 << 30, 0, 0, Flag.timed);
    message.endpoint = message.stream = 1;
    message.ticket = index % 3;
    message.note = 1 + (index >> 1);
    markHold(message);
    writer.write(message);
    writer.publish();
    dispatcher.turn();
    if (dispatcher.deadline < Infinity) dispatcher.meetDeadline();
  }
  for (const channel of Object.values(memory).flatMap(channelsOf)) channel.close();
}
