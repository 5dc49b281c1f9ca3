import { expect, test } from "bun:test";
import { decodeMessage, encodeMessage } from "../../src/ci/core/codec";
import { type Body, type Envelope, layouts, type Message } from "../../src/ci/core/messages";
import { decodeText, encodeText, shortenText } from "../../src/ci/core/text";
import { describeWith } from "../support/needs";
import { ascii, bytes, frame, identity } from "./rig";
import { needsVectors, vector, vectorsOf } from "./vectors";

const spaced = (data: unknown) =>
  Array.from(data as Uint8Array, (byte) => byte.toString(16).toUpperCase().padStart(2, "0")).join(" ");
const rewritten = (data: Uint8Array) => encodeMessage(decodeMessage(data) as Envelope & Body);
const latin1 = (data: unknown) => String.fromCharCode(...(data as Uint8Array));
const muid = (value: unknown) => `0x${(value as number).toString(16).toUpperCase().padStart(7, "0")}`;

/** Reads the vectors' field names from our message. */
function field(message: Message, original: Uint8Array, name: string): unknown {
  const values = message as unknown as Record<string, unknown>;
  const readers: Record<string, () => unknown> = {
    subId2: () => layouts[message.type].subId,
    source: () => muid(message.source),
    destination: () => muid(message.destination),
    target: () => (message.type === "invalidateMuid" ? muid(message.target) : values.target),
    originalSubId2: () => values.originalSubId,
    messageText: () => values.text,
    headerText: () => latin1(values.header),
    headerHex: () => spaced(values.header),
    dataText: () => latin1(values.data),
    dataHex: () => spaced(values.data),
    dataLength: () => (values.data as Uint8Array).length,
    ignoredTrailingHex: () => spaced(original.subarray(rewritten(original).length - 1, -1)),
  };
  return readers[name] ? readers[name]() : values[name];
}

function fieldsOf(data: Uint8Array, expected: object) {
  const message = decodeMessage(data) as Message;
  return Object.fromEntries(Object.keys(expected).map((name) => [name, field(message, data, name)]));
}

describeWith(needsVectors, "messages from other implementations", () => {
  const illFormed = ["midi2kit-short-get", "ni-profileAdded-trailing"];

  for (const { id, hex, decoded } of vectorsOf("ci")) {
    test(`${id} decodes to its fields`, () => expect(fieldsOf(bytes(hex), decoded)).toEqual(decoded));
    if (illFormed.includes(id)) continue;
    test(`${id} encodes to the same bytes`, () => {
      expect(spaced(rewritten(bytes(hex)))).toBe(hex);
    });
  }

  test("MIDI2Kit's short Get is written back with its chunk fields", () => {
    const short = vector("midi2kit-short-get");
    expect([...rewritten(short)]).toEqual([...short.subarray(0, -1), 1, 0, 1, 0, 0, 0, 0xf7]);
  });

  test("the logged start of KORG's 212-byte reply decodes once it is filled up", () => {
    const { hex, decoded } = vectorsOf("ci-prefix")[0]!;
    const whole = new Uint8Array(212).fill(0x20).fill(0xf7, -1);
    whole.set(bytes(hex));
    expect(fieldsOf(whole, decoded)).toEqual({ ...decoded, dataText: (decoded.dataText as string).padEnd(174) });
    expect(rewritten(whole)).toEqual(whole);
  });

  test("escaped text decodes and encodes", () => {
    const { hex, decoded } = vectorsOf("text7")[0]!;
    expect(decodeText(bytes(hex))).toBe(decoded.text as string);
    expect(spaced(encodeText(decoded.text as string))).toBe(hex);
  });
});

test("other MIDI is not MIDI-CI", () => {
  expect(decodeMessage(bytes("90 3C 64"))).toBeUndefined();
  expect(decodeMessage(bytes("F0 7E 7F 06 02 41 00 00 00 00 00 00 00 00 F7"))).toBeUndefined();
});

test("a version 1.2 reply may stop where a 1.1 reply does", () => {
  const message = decodeMessage(frame(0x71, identity()));
  expect(message).toMatchObject({ type: "discoveryReply", maxSysEx: 512 });
  expect(message).not.toHaveProperty("outputPathId");
});

test("version 1.2 fields after a 1.1 message are ignored", () => {
  expect(decodeMessage(frame(0x70, [...identity(), 5], { version: 1 }))).not.toHaveProperty("outputPathId");
});

test.each([
  [
    "a length past the end",
    frame(0x35, [7, 100, 0, 1, 2]),
    0x41,
    "the header of peGetReply needs 100 bytes where 2 are left",
  ],
  ["a status byte inside", frame(0x72, [0x90]), 0x41, "endpointInquiry has the status byte 90 at offset 14"],
  ["no end", frame(0x72, [0]).subarray(0, -1), 0x41, "endpointInquiry has no F7"],
  ["a retired message", frame(0x32, [0x60]), 0x01, "message type 32 is not supported"],
  ["a new message format", frame(0x70, identity(), { version: 0x10 }), 0x02, "message version 10 is not supported"],
])("%s is unreadable, with a reason", (_, data, statusCode, reason) => {
  expect(decodeMessage(data)).toMatchObject({ type: "unreadable", statusCode, reason });
});

test("a character outside the basic plane is escaped as two units", () => {
  expect([...encodeText("🎹")]).toEqual(ascii("\\ud83c\\udfb9"));
  expect(decodeText(Uint8Array.from(ascii("\\uD83C\\uDFB9")))).toBe("🎹");
});

test("shortening counts escapes and never splits a character", () => {
  expect(shortenText("ab🎹c", 13)).toBe("ab");
  expect(shortenText("ab🎹c", 14)).toBe("ab🎹");
});
