import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { decodeMessage, encodeMessage } from "../../src/ci/core/codec";
import { layouts } from "../../src/ci/core/messages";
import { decodeText, encodeText } from "../../src/ci/core/text";
import { fuzzing } from "../support/fuzzing";
import { EVERYONE, frame, identity, scripted, THEM, US } from "./rig";

// Mostly small values, so that length fields often fit the bytes that follow.
const sevenBit = fc.oneof(
  { weight: 4, arbitrary: fc.constantFrom(0, 0, 0, 1, 2) },
  { weight: 1, arbitrary: fc.nat(0x7f) },
);
const framed = fc
  .record({
    subId: fc.oneof(
      { weight: 9, arbitrary: fc.constantFrom(...Object.values(layouts).map(({ subId }) => subId)) },
      { weight: 1, arbitrary: fc.nat(0x7f) },
    ),
    body: fc.array(sevenBit, { maxLength: 40, size: "max" }),
    version: fc.constantFrom(0, 1, 2, 2, 5, 0x12),
    address: fc.constantFrom(0, 9, 0x7e, 0x7f),
    to: fc.constantFrom(US, US, EVERYONE, 5),
  })
  .map(({ subId, body, ...framing }) => frame(subId, body, framing));
const damaged = fc
  .tuple(framed, fc.nat(60), fc.nat(255), fc.nat(60))
  .map(([data, at, byte, length]) => data.with(at % data.length, byte).subarray(0, length));

test("no bytes make the decoder throw, and what it cannot read has a reason", () => {
  const property = fc.property(fc.oneof(fc.uint8Array(), framed, damaged), (data) => {
    const message = decodeMessage(data);
    if (message?.type === "unreadable") expect(message.reason).not.toBe("");
    else if (message) expect(layouts[message.type].subId).toBe(data[4] as never);
  });
  fc.assert(property, fuzzing());
});

test("what was read is written so that it reads the same", () => {
  const property = fc.property(framed, (data) => {
    const message = decodeMessage(data)!;
    if (message.type === "unreadable") return;
    const whereLeftOut = {
      channels: 0,
      peMajor: 0,
      peMinor: 0,
      outputPathId: 0,
      functionBlock: 0,
      currentProtocol: [],
    };
    const outcome = { originalSubId: 0, statusCode: 0, statusData: 0, details: [0, 0, 0, 0, 0], text: "" };
    const written = encodeMessage({ ...whereLeftOut, ...outcome, ...message });
    expect(written.subarray(1, -1).every((byte) => byte <= 0x7f)).toBe(true);
    expect(decodeMessage(written)).toMatchObject(message);
  });
  fc.assert(property, fuzzing());
});

test("any text survives seven bits", () => {
  const text = fc.string({ unit: "binary" }).filter((given) => !given.includes("\\u"));
  const property = fc.property(text, (given) => {
    expect(encodeText(given).every((byte) => byte <= 0x7f)).toBe(true);
    expect(decodeText(encodeText(given))).toBe(given);
  });
  fc.assert(property, fuzzing());
});

test("after any input, a manager has written only well-formed messages and still answers", async () => {
  const property = fc.asyncProperty(fc.array(fc.oneof(framed, damaged), { maxLength: 20 }), async (messages) => {
    const reporter = { kinds: [], report: () => [] };
    const { ci, hear, errors } = scripted(
      { productInstanceId: "1", messageReporter: reporter },
      ["A"],
      Array.from({ length: 30 }, (_, index) => US + index),
    );
    ci.addProfile({ id: [0, 0, 0, 0, 0] });
    for (const written of await hear(...messages)) expect(decodeMessage(written)?.type).not.toBe("unreadable");
    expect(errors.filter(({ name }) => name !== "CIError")).toEqual([]);
    const [reply] = await hear(frame(0x70, [...identity(), 0], { from: THEM + 1000, to: EVERYONE }));
    expect(reply?.[4]).toBe(0x71);
  });
  await fc.assert(property, fuzzing());
});
