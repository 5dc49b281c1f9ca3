import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { MidiError } from "../../src/errors";
import { decodeMessage, encodeMessage, MessageParser } from "../../src/message";
import { splitSendable } from "../../src/message/sendable";
import { shortLength } from "../../src/message/word";
import { fuzzing, NO_TIME_LIMIT } from "../support/fuzzing";

const data = fc.integer({ min: 0, max: 127 });
const realtime = fc.constantFrom(0xf8, 0xfa, 0xfb, 0xfc, 0xfe, 0xff);
const status = fc.oneof(fc.integer({ min: 0x80, max: 0xef }), fc.constantFrom(0x90, 0xc0, 0xf1, 0xf2, 0xf3, 0xf6));
const short = fc.tuple(status, data, data).map((bytes) => bytes.slice(0, shortLength(bytes[0])));
const sysex = fc.array(data, { maxLength: 600, size: "medium" }).map((bytes) => [0xf0, ...bytes, 0xf7]);
const messages = fc.array(fc.oneof({ arbitrary: short, weight: 5 }, sysex), { size: "medium" });
const noise = fc.array(fc.oneof(data, fc.integer({ min: 0, max: 255 }), fc.integer({ min: 0xf0, max: 0xff })), {
  size: "medium",
});

function property(name: string, rule: Parameters<typeof fc.assert>[0]) {
  test(name, () => fc.assert(rule, fuzzing()), NO_TIME_LIMIT);
}

function parse(...buffers: number[][]) {
  const parser = new MessageParser();
  const found = buffers.flatMap((bytes) => parser.feed(bytes)).map((message) => [...encodeMessage(message)]);
  parser.reset();
  return { found, skipped: parser.skippedBytes };
}

property(
  "messages come back whole, with or without running status",
  fc.property(messages, fc.boolean(), (sent, running) => {
    const repeats = (i: number) => running && sent[i]![0]! < 0xf0 && sent[i]![0] === sent[i - 1]?.[0];
    expect(parse(sent.flatMap((bytes, i) => bytes.slice(repeats(i) ? 1 : 0)))).toEqual({ found: sent, skipped: 0 });
  }),
);

property(
  "where buffers are split makes no difference",
  fc.property(noise, fc.array(fc.nat(100)), (bytes, cuts) => {
    const edges = [0, ...cuts.toSorted((a, b) => a - b)];
    expect(parse(...edges.map((edge, i) => bytes.slice(edge, edges[i + 1])))).toEqual(parse(bytes));
  }),
);

property(
  "a realtime byte anywhere adds itself and changes nothing else",
  fc.property(noise, realtime, fc.nat(100), (bytes, byte, at) => {
    const rest = bytes.filter((other) => other !== byte);
    const { found, skipped } = parse(rest.toSpliced(at, 0, byte));
    const others = found.filter(([first]) => first !== byte);
    expect(found).toHaveLength(others.length + 1);
    expect({ found: others, skipped }).toEqual(parse(rest));
  }),
);

property(
  "after any noise, the next messages are read correctly",
  fc.property(noise, short, messages, (bytes, first, rest) => {
    const sent = [first, ...rest];
    expect(parse(bytes, sent.flat()).found.slice(-sent.length)).toEqual(sent);
  }),
);

property(
  "every byte is in a message or counted, but for the statuses that running status implies",
  fc.property(noise, (bytes) => {
    const { found, skipped } = parse(bytes);
    const implied = found.flat().length + skipped - bytes.length;
    expect(implied).toBeGreaterThanOrEqual(0);
    expect(implied).toBeLessThanOrEqual(found.filter(([first]) => first! < 0xf0).length);
  }),
);

property(
  "bytes can be sent exactly when the parser finds them whole and explicit",
  fc.property(messages, fc.nat(40), fc.nat(1), fc.array(fc.nat(255), { maxLength: 1 }), (sent, at, cut, added) => {
    const bytes = sent.flat().toSpliced(at, cut, ...added);
    const { found, skipped } = parse(bytes);
    const truncated = found.some((message) => message[0] === 0xf0 && message.at(-1) !== 0xf7);
    if (skipped === 0 && !truncated && found.flat().length === bytes.length) {
      expect(splitSendable(bytes).map((message) => [...encodeMessage(decodeMessage(message))])).toEqual(found);
    } else {
      expect(() => splitSendable(bytes)).toThrow(MidiError);
    }
  }),
);
