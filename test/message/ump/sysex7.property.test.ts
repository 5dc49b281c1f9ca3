import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { WordCollector } from "../../../src/message/ump/encode";
import { forEachPacket } from "../../../src/message/ump/packet";
import { SysexGatherer } from "../../../src/message/ump/sysex-gatherer";
import { cutSysex7, Sysex7Cutter } from "../../../src/message/ump/sysex7";
import { fuzzing, NO_TIME_LIMIT } from "../../support/fuzzing";

const sysex = fc.uint8Array({ max: 127, maxLength: 40 }).map((data) => Uint8Array.of(0xf0, ...data, 0xf7));

function packetsOf(bytes, group = 0) {
  const collector = new WordCollector();
  cutSysex7(group, bytes, bytes.length, collector);
  return collector.words;
}

function gather(words) {
  const out = new WordCollector();
  const gathered = [];
  const gatherer = new SysexGatherer({
    packet: (...packet) => out.packet(...packet),
    sysex(bytes, length, group) {
      gathered.push([group, ...bytes.subarray(0, length)]);
      cutSysex7(group, bytes, length, out);
    },
  });
  forEachPacket(words, gatherer);
  gatherer.flush();
  return { words: out.words, gathered };
}

test(
  "a SysEx in pieces of any size makes the packets of the whole",
  () => {
    fc.assert(
      fc.property(fc.array(sysex, { maxLength: 3 }), fc.integer({ min: 1, max: 20 }), (messages, size) => {
        const collector = new WordCollector();
        const cutter = new Sysex7Cutter(collector);
        for (const bytes of messages) {
          for (let at = 0; at < bytes.length; at += size) {
            cutter.push(bytes.subarray(at), Math.min(size, bytes.length - at), at === 0 ? 5 : 0);
          }
        }
        expect(collector.words).toEqual(messages.flatMap((bytes) => packetsOf(bytes, 5)));
      }),
      fuzzing(),
    );
  },
  NO_TIME_LIMIT,
);

test("the packets of a whole SysEx are gathered into one message", () => {
  expect(gather([0x32160102, 0x03040506, 0x32310700, 0]).gathered).toEqual([[2, 0xf0, 1, 2, 3, 4, 5, 6, 7, 0xf7]]);
});

test(
  "gathering and cutting again changes no word, however odd the packets",
  () => {
    const often = (usual, other) => fc.oneof({ arbitrary: fc.constantFrom(...usual), weight: 4 }, other);
    const packet = fc
      .tuple(
        often([0x30], fc.constantFrom(0x31, 0x40)),
        often([0x16, 0x26, 0x36, 0x31, 0x33], fc.nat(0x4f)),
        often([0x0100, 0x0102], fc.nat(0xffff)),
        often([0, 0x03000000, 0x03040506], fc.nat(0xffff_ffff)),
      )
      .map(([type, status, data, rest]) => [(type << 24) | (status << 16) | data, rest]);
    fc.assert(
      fc.property(fc.array(packet), (packets) => {
        expect(gather(packets.flat()).words).toEqual(packets.flat());
      }),
      fuzzing(),
    );
  },
  NO_TIME_LIMIT,
);
