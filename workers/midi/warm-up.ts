import { packWord, Status } from "../../src/message/word.js";
import { markHold } from "../../src/protocol/holds.js";
import { allocateEngineMemory, channelsOf } from "../../src/protocol/memory.js";
import type { ThruData } from "../../src/protocol/scheduler-api.js";
import { Flag, Kind, Message } from "../../src/ring/message.js";
import { RingReader, RingWriter } from "../../src/ring/ring.js";
import type { Clock } from "../../src/time/shared-clock.js";
import { LoopbackBackend } from "./backends/loopback.js";
import { Dispatcher } from "./dispatcher.js";

const LEAST_MESSAGES = 24;
const MOST_MESSAGES = 3000;
/** The first few are MIDI 2.0 notes. */
const PACKETS = 8;
const PACKET_HEAD = 0x4000_3c00;
const STATUSES = [Status.noteOn, Status.noteOff, Status.controlChange, Status.pitchBend];
const AHEAD_MS = 0.003;
const RING_SLOTS = 64;
const [SYNTH, KEYBOARD] = [1, 2];

/**
 * Plays messages and keys into nothing. Code is compiled on first use, which would make the first real note 2 ms
 * late, and is optimised only after many more. Those it plays for as long as `durationMs` allows.
 */
export function warmUp(clock: Clock, durationMs: number): void {
  const memory = allocateEngineMemory(RING_SLOTS);
  const dispatcher = new Dispatcher({ memory: memory.midi, clock, stallMs: Infinity, report: () => {} });
  const loopback = new LoopbackBackend();
  const writer = new RingWriter(memory.scheduler.rings.output);
  const reader = new RingReader(memory.scheduler.rings.input);
  const playKey = dispatcher.inbox.receiver(KEYBOARD);
  const key = Buffer.of(0, 61, 100);
  const message = new Message();
  dispatcher.addLane(SYNTH, "Warm-up").setPort(loopback.openOutput({ address: "" }));
  loopback.openInput({ address: "" }, dispatcher.inbox.receiver(SYNTH), dispatcher.inbox.packetReceiver(SYNTH));
  dispatcher.thrus.add(1, plainThru(), () => {});
  const until = clock.now() + durationMs;
  for (let index = 0; index < LEAST_MESSAGES || (index < MOST_MESSAGES && clock.now() < until); index++) {
    const isPacket = index < PACKETS;
    const word = packWord(STATUSES[index % (isPacket ? 2 : STATUSES.length)]!, 60, 100);
    key[0] = word;
    playKey(key, key.length, clock.now());
    message.set(Kind.short, clock.now() + AHEAD_MS, 0, 0, word, Flag.timed);
    if (isPacket) message.setPacket(message.time, PACKET_HEAD | ((word << 16) & 0xf0_0000), 1 << 30, 0, 0, Flag.timed);
    message.endpoint = message.stream = SYNTH;
    message.ticket = index % 3;
    if (markHold(message) >= 0) message.note = 1 + (index >> 1);
    writer.write(message);
    writer.publish();
    dispatcher.turn();
    if (dispatcher.deadline < Infinity) dispatcher.meetDeadline();
    while (reader.read());
    reader.release();
  }
  for (const channel of Object.values(memory).flatMap(channelsOf)) channel.close();
}

function plainThru(): ThruData {
  const unchanged = (_: unknown, index: number): number => index;
  return {
    sources: [KEYBOARD],
    targets: [{ endpoint: SYNTH, leadMs: 0, advanceMs: 0, flags: 0 }],
    statusMap: Uint8Array.from({ length: 256 }, unchanged),
    noteMap: Int8Array.from({ length: 128 }, unchanged),
    velocityMap: Uint8Array.from({ length: 128 }, unchanged),
    velocityScale: 1,
    groupMap: Int8Array.from({ length: 16 }, unchanged),
    channelMap: Int8Array.from({ length: 16 }, unchanged),
    passesOthers: true,
    delayMs: 0,
  };
}
