import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { decodeUmp, describeUmp, encodeUmp, MessageParser, MpeReader, UmpAssembler, ump } from "../../../src";
import { ToMpe } from "../../../src/message/controls/mpe/from-midi2";
import { zoneFrom } from "../../../src/message/controls/mpe/zone";
import { hexBytes } from "../../../src/message/hex";
import { decodeByTable } from "../../../src/message/ump/decode";
import { answersTo } from "../../../src/message/ump/endpoint-answers";
import { EndpointInquiry } from "../../../src/message/ump/endpoint-inquiry";
import { LAYOUTS } from "../../../src/message/ump/layouts";
import { wordCountOf } from "../../../src/message/ump/packet";
import { checkWholeMessages } from "../../../src/message/wire";
import { wordToBytes } from "../../../src/message/word";
import { fuzzing, NO_TIME_LIMIT } from "../../support/fuzzing";
import { fromHex } from "../../support/hex";
import { down, up, words } from "./support";

const word = fc.noBias(fc.integer({ min: 0, max: 0xffff_ffff }));
/** Random bits seldom make a known packet, so most are laid over a known head, with some bytes thinned out. */
const packet = fc
  .tuple(
    fc.constantFrom({ head: 0, mask: 0 }, ...LAYOUTS),
    fc.constantFrom(-1, 0xff7f7f7f, 0xf1130303),
    word,
    word,
    word,
  )
  .map(([{ head, mask }, kept, ...bits]) => {
    const first = (head | (bits[0] & kept & ~mask)) >>> 0;
    return [first, (bits[1] & kept) >>> 0, bits[2], bits[1]].slice(0, wordCountOf(first));
  });
const stream = fc.array(packet, { maxLength: 60, size: "max" }).map((packets) => packets.flat());
const anyWords = fc.oneof(stream, fc.array(word));

const property = (name, ...args) => test(name, () => fc.assert(fc.property(...args), fuzzing()), NO_TIME_LIMIT);

property("any words decode, and encode to as many words that say the same", anyWords, (given) => {
  const messages = decodeUmp(given);
  const encoded = encodeUmp(messages);
  expect(encoded).toHaveLength(given.length);
  expect(decodeUmp(encoded)).toEqual(messages);
});

property("the short cut for common messages agrees with the table", stream, (given) => {
  for (let at = 0; at < given.length; at += wordCountOf(given[at])) {
    expect(decodeUmp(given.slice(at, at + 4))[0]).toStrictEqual(decodeByTable(given, at));
  }
});

property("every description is one line without control characters", anyWords, (given) => {
  for (const message of decodeUmp(given)) expect(describeUmp(message)).toMatch(/^[^\p{Cc}\p{Bidi_Control}]+$/u);
});

property("any packets translate to whole MIDI 1.0 messages", stream, (given) => {
  const bytes = fromHex(down(given).bytes);
  expect(checkWholeMessages(bytes)).toBe(new MessageParser().feed(bytes).length);
});

property("a packet that gives no bytes is counted, unless it is a no-op", packet, (given) => {
  const { bytes, untranslated } = down(given);
  expect(untranslated).toBe(bytes === "" && decodeUmp(given)[0].type !== "noop" ? 1 : 0);
});

property("any bytes translate up to known packets, with every note", fc.uint8Array({ size: "large" }), (bytes) => {
  const messages = decodeUmp(words(up(hexBytes(bytes), { flush: true }).words));
  const notes = new MessageParser().feed(bytes).filter(({ type, velocity }) => type === "noteOn" && velocity > 0);
  expect(messages.filter(({ type }) => type === "unknown" || type === "midi1")).toEqual([]);
  expect(messages.filter(({ type }) => type === "noteOn").map(({ note }) => note)).toEqual(
    notes.map(({ note }) => note),
  );
});

property(
  "a text of any length is cut and joined to itself",
  fc.string({ unit: "grapheme", size: "medium" }),
  (text) => {
    const assembler = new UmpAssembler();
    const joined = decodeUmp(encodeUmp(ump.text({ kind: "lyrics", text }))).flatMap((m) => assembler.feed(m) ?? []);
    expect(joined.map((message) => message.text)).toEqual([text]);
  },
);

property("whatever a peer sends, what we answer and ask can be encoded", stream, (given) => {
  const inquiry = new EndpointInquiry();
  const own = { name: "A", productInstanceId: "1", protocol: "midi2", functionBlocks: [] };
  const replies = decodeUmp(given).flatMap((message) => [...inquiry.feed(message), ...answersTo(message, own)]);
  expect(decodeUmp(encodeUmp(replies))).toEqual(replies);
  expect(inquiry.endpoint?.functionBlocks.length ?? 0).toBeLessThanOrEqual(32);
});

property("an MPE synth holds no note once every MIDI 2.0 note has ended", stream, fc.nat(14), (given, spare) => {
  const zone = zoneFrom({ members: 15 - spare });
  const [reader, parser] = [new MpeReader({ zones: [zone] }), new MessageParser()];
  const translator = new ToMpe(zone, (short) => {
    for (const message of parser.feed(wordToBytes(short))) reader.feed(message);
  });
  const voice = decodeUmp(given).filter((message) => encodeUmp(message)[0] >>> 28 === 4);
  const ends = voice.filter(({ type }) => type === "noteOn").map(ump.noteOff);
  for (const message of [...voice, ...ends]) translator.translate(...encodeUmp(message));
  expect({ held: reader.notes, skipped: parser.skippedBytes }).toEqual({ held: [], skipped: 0 });
});
