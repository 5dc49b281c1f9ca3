import JZZ from "jzz";
import { decodeUmp, encodeUmp, type UmpMessage, ump } from "../src/message";
import { forEachPacket } from "../src/message/ump/packet";
import { ToMidi1 } from "../src/message/ump/to-midi1";
import { ToMidi2 } from "../src/message/ump/to-midi2";
import { wordToBytes } from "../src/message/word";
import { figure, medianMs, type Row, seededRandom, trial } from "./harness";

const PACKETS = 20_000;
const ROUNDS = 21;
const TARGET = 10;

/** An expressive performance: notes, controllers, bends, pressure and a program now and then. */
function performance(): UmpMessage[] {
  const random = seededRandom();
  const below = (count: number) => Math.floor(random() * count);
  return Array.from({ length: PACKETS }, () => {
    const [channel, note, value, kind] = [below(16), below(128), below(2 ** 32), below(20)];
    if (kind < 5) return ump.noteOn({ channel, note, velocity: value >>> 16 });
    if (kind < 10) return ump.noteOff({ channel, note });
    if (kind < 14) return ump.controlChange({ channel, controller: 74, value });
    if (kind < 17) return ump.pitchBend({ channel, value });
    return kind < 19
      ? ump.polyPressure({ channel, note, pressure: value })
      : ump.programChange({ channel, program: note });
  });
}

function against(measure: string, ours: () => unknown, theirs: () => unknown): Row {
  const [ourNs = 0, theirNs = 0] = medianMs([ours, theirs], ROUNDS).map((ms) => (ms * 1e6) / PACKETS);
  const result = `${figure(theirNs / ourNs)}× (${figure(ourNs)} ns against ${figure(theirNs)} ns a message)`;
  return { measure: `${measure}, against JZZ`, result, target: `${TARGET}× as fast`, met: theirNs / ourNs >= TARGET };
}

/** Each library is given the form that it takes, made beforehand: ours words, and JZZ's bytes or its own objects. */
export async function benchUmp(): Promise<Row[]> {
  const messages = performance();
  const words = encodeUmp(messages);
  const packetBytes = messages.map((message) => [...Buffer.from(encodeUmp(message).buffer).swap32()]);
  const theirPackets = packetBytes.map((bytes) => new JZZ.UMP(bytes));
  // Where results go, so that no work is optimised away.
  const checksum = new Int32Array(1);
  const add = (value: number) => {
    checksum[0]! ^= value;
  };

  const shorts: number[] = [];
  const unexpected = () => {
    throw new Error("The performance holds only what translates to short messages");
  };
  forEachPacket(
    words,
    new ToMidi1({ short: (word) => shorts.push(word), sysex: unexpected, untranslated: unexpected }),
  );
  const theirShorts = shorts.map((word) => JZZ.MIDI([...wordToBytes(word)]));

  const down = new ToMidi1({ short: add, sysex: unexpected, untranslated: unexpected });
  const up = new ToMidi2({ packet: (head, value) => add(head ^ value) });
  const [theirDown, theirUp] = [new JZZ.M2M1(), new JZZ.M1M2()];
  for (const widget of [theirDown, theirUp]) widget.connect((message: number[]) => add(message[0]!));

  const allocated = await trial<{ messages: number; bytes: number }>("packet-allocation.ts", [], {
    BUN_JSC_useGC: "0",
  });
  return [
    {
      measure: "Allocation in sending, playing and translating packets",
      result: `${allocated.bytes.toFixed(2)} bytes a message, over ${figure(allocated.messages)}`,
      // The smallest object takes 16 bytes.
      target: "under 1",
      met: allocated.bytes < 1,
    },
    against(
      "Decoding packets",
      () => decodeUmp(words),
      () => packetBytes.map((bytes) => new JZZ.UMP(bytes)),
    ),
    against(
      "Translating MIDI 2.0 to MIDI 1.0",
      () => forEachPacket(words, down),
      () => {
        for (const packet of theirPackets) theirDown.send(packet);
      },
    ),
    // JZZ only wraps the bytes in packets, which is less work than scaling them.
    against(
      "Translating MIDI 1.0 to MIDI 2.0",
      () => {
        for (const word of shorts) up.short(word);
      },
      () => {
        for (const message of theirShorts) theirUp.send(message);
      },
    ),
  ];
}
