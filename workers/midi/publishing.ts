// Other programs reach a virtual endpoint through a system port, which carries only MIDI 1.0 bytes.
import { Framer } from "../../src/message/framer.js";
import { forEachPacket, wordCountOf } from "../../src/message/ump/packet.js";
import { ToMidi1 } from "../../src/message/ump/to-midi1.js";
import { DATA_ENTRY_WAIT_MS, ToMidi2 } from "../../src/message/ump/to-midi2.js";
import { STRAY_DATA_ENTRY } from "../../src/message/ump/untranslated.js";
import { shortLength, statusOf } from "../../src/message/word.js";
import type { OutputPort, PacketReceiver, Receiver } from "./backends/backend.js";

type OnLoss = (head: number, packets: number) => void;

/** A port that writes to a virtual source's system port, and then to the cable for those within the process. */
export function publishedSource(system: OutputPort, cable: OutputPort, untranslated: OnLoss): OutputPort {
  const short = new Uint8Array(3);
  const toMidi1 = new ToMidi1({
    short(word) {
      short[0] = word;
      short[1] = word >> 8;
      short[2] = word >> 16;
      system.write(short, shortLength(statusOf(word)), undefined);
    },
    sysex(bytes, length) {
      for (let at = 0; at < length; at += system.sysexPieceBytes) {
        const piece = bytes.subarray(at, Math.min(length, at + system.sysexPieceBytes));
        system.write(piece, piece.length, undefined);
      }
    },
    untranslated,
  });
  return {
    ...system,
    write(bytes, length, time, group) {
      system.write(bytes, length, time);
      cable.write(bytes, length, time, group);
    },
    packets: {
      protocol: undefined,
      writePacket(words, length, time) {
        forEachPacket(words, toMidi1, 0, length);
        cable.packets!.writePacket(words, length, time);
      },
    },
  };
}

/** Takes what other programs send to a MIDI 2.0 virtual destination. SysEx needs no translation and goes to `bytes`. */
export function widening(
  bytes: Receiver,
  packets: PacketReceiver,
  untranslated: OnLoss,
  stray: (count: number) => void,
): Receiver {
  const words = new Uint32Array(2);
  const arrival = { time: undefined as number | undefined };
  let timer: ReturnType<typeof setTimeout> | undefined;
  const toMidi2 = new ToMidi2({
    packet(word0, word1) {
      words[0] = word0;
      words[1] = word1;
      packets(words, wordCountOf(word0), arrival.time);
    },
  });
  const framer = new Framer({
    short: (word) => toMidi2.short(word),
    sysex(sysex, length) {
      toMidi2.flush();
      bytes(sysex, length, arrival.time);
    },
  });
  const flush = (): void => toMidi2.flush();
  return (data, length, time) => {
    const lost = toMidi2.untranslated;
    const skipped = framer.skippedBytes;
    arrival.time = time;
    framer.push(data, length);
    if (toMidi2.untranslated > lost) untranslated(STRAY_DATA_ENTRY, toMidi2.untranslated - lost);
    if (framer.skippedBytes > skipped) stray(framer.skippedBytes - skipped);
    if (timer) clearTimeout(timer);
    timer = toMidi2.holding ? setTimeout(flush, DATA_ENTRY_WAIT_MS) : undefined;
  };
}
