import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { applyPartial } from "../../../src/ci";
import { decodeMessage } from "../../../src/ci/core/codec";
import { Assembler, splitMessage } from "../../../src/ci/pe/chunks";
import { decodeBody, encodeBody, encodings, isSevenBit } from "../../../src/ci/pe/encoding";
import { BadData } from "../../../src/ci/pe/errors";
import { parseJSON, writeJSON } from "../../../src/ci/pe/json";
import { readResponse } from "../../../src/ci/pe/response";
import * as standard from "../../../src/ci/pe/standard-resources";
import { fuzzing } from "../../support/fuzzing";
import { failure, frame, outcome, THEM } from "../rig";
import { asking, chunk, OK, serving } from "./rig";

const sevenBits = (maxLength: number) => fc.uint8Array({ max: 0x7f, maxLength, size: "max" });

function refusesCleanly(read: () => unknown): void {
  try {
    read();
  } catch (thrown) {
    expect(thrown).toBeInstanceOf(BadData);
  }
}

test("any bytes survive Mcoded7 and zlib, in seven bits", () => {
  const property = fc.property(
    fc.uint8Array({ maxLength: 200, size: "max" }),
    fc.constantFrom(...encodings.slice(1)),
    (plain, encoding) => {
      const encoded = encodeBody(plain, encoding);
      expect(isSevenBit(encoded)).toBe(true);
      expect(decodeBody(encoded, encoding, 200)).toEqual(plain);
    },
  );
  fc.assert(property, fuzzing());
});

test("any JSON survives seven bits", () => {
  const property = fc.property(fc.jsonValue({ stringUnit: "binary" }), (value) => {
    expect(isSevenBit(writeJSON(value))).toBe(true);
    expect(JSON.stringify(parseJSON(writeJSON(value)))).toBe(JSON.stringify(value));
  });
  fc.assert(property, fuzzing());
});

test("chunks fit the peer, and join to the same message however some are repeated or lost", () => {
  const property = fc.property(
    sevenBits(104),
    sevenBits(900),
    fc.integer({ min: 128, max: 300 }),
    fc.array(fc.nat(12), { size: "medium" }),
    (header, body, size, noise) => {
      const chunks = splitMessage(header, body, size);
      expect(chunks.every((part) => 24 + part.header.length + part.data.length <= size)).toBe(true);
      const assembler = new Assembler(900);
      const progress = [...noise.flatMap((index) => chunks[index] ?? []), ...chunks].map((part) => assembler.add(part));
      expect(progress.filter((step) => step === "complete")).toHaveLength(1);
      expect([assembler.header, assembler.body]).toEqual([header, body]);
    },
  );
  fc.assert(property, fuzzing());
});

test("any reply is read or refused as bad data", () => {
  const header = fc.oneof(
    sevenBits(30),
    fc.jsonValue().map(writeJSON),
    fc
      .record({
        status: fc.oneof(fc.nat(600), fc.jsonValue()),
        mutualEncoding: fc.constantFrom(...encodings, "gzip", 7),
      })
      .map(writeJSON),
  );
  fc.assert(
    fc.property(header, sevenBits(60), (head, body) => refusesCleanly(() => readResponse(head, body, 1000))),
    fuzzing(),
  );
});

test("any JSON is read as a standard resource or refused as bad data", () => {
  const keys = fc.constantFrom(
    "resource",
    "title",
    "channel",
    "bankPC",
    "links",
    "canSet",
    "schema",
    "modelId",
    "tags",
    "__proto__",
  );
  const readers = [
    standard.readDeviceInfo,
    standard.readResourceInfo,
    standard.readChannelInfo,
    standard.readProgramInfo,
  ];
  const property = fc.property(fc.oneof(fc.jsonValue(), fc.dictionary(keys, fc.jsonValue())), (value) => {
    for (const read of readers) refusesCleanly(() => read(value, 0));
  });
  fc.assert(property, fuzzing());
});

test("no partial update reaches a prototype or changes its input", () => {
  const pointer = fc
    .array(fc.constantFrom("a", "b", "0", "__proto__", "constructor", "prototype", "length", ""))
    .map((keys) => keys.map((key) => `/${key}`).join(""));
  const property = fc.property(fc.dictionary(pointer, fc.jsonValue(), { maxKeys: 3 }), (changes) => {
    const value = { a: { b: [1] } };
    try {
      applyPartial(value, changes);
    } catch (thrown) {
      expect(thrown).toMatchObject({ code: "invalid-argument" });
    }
    expect([value, Object.keys(Object.prototype), Object.keys(Array.prototype)]).toEqual([{ a: { b: [1] } }, [], []]);
  });
  fc.assert(property, fuzzing());
});

function traffic(subIds: number[], headers: string[]) {
  const id = fc.nat(2);
  const fields = fc.record({
    header: fc.constantFrom("", "{", "[]", ...headers),
    data: fc.constantFrom("", "1", "[", '{"/a":2}'),
    number: fc.nat(3),
    count: fc.nat(3),
  });
  const chunks = fc.tuple(fc.constantFrom(0x3f, ...subIds), id, fields).map((given) => chunk(...given));
  const outcomes = fc
    .tuple(
      fc.constantFrom(0x7d, 0x7f),
      fc.integer({ min: 0x34, max: 0x39 }),
      fc.constantFrom(0x10, 0x11, 0x12, 0x20, 0x21, 0x43),
      fc.nat(1),
      id,
      fc.nat(3),
    )
    .map(([kind, subId, code, data, request, number]) =>
      frame(kind, outcome(subId, code, data, [request, number, 0, 0, 0])),
    );
  return fc.array(fc.oneof({ weight: 3, arbitrary: chunks }, { weight: 1, arbitrary: outcomes }), {
    maxLength: 15,
    size: "max",
  });
}

test("whatever a device sends, each request ends with a response or a PEError, and no timer is left", async () => {
  const headers = [OK, '{"status":343}', '{"status":407}', '{"status":100}', '{"status":144}'];
  const property = fc.asyncProperty(
    traffic([0x35, 0x37, 0x39], headers),
    fc.boolean(),
    async (messages, flowControl) => {
      const { pe, hear, clock } = await asking({ maxInflightPerDevice: 3 });
      const requests = [
        pe.get("X-A", THEM, { flowControl }),
        pe.set("X-A", "1".repeat(900), THEM, { flowControl }),
        pe.subscribe("X-A", THEM),
      ];
      const results = Promise.all(requests.map(failure));
      await hear(...messages);
      for (const result of await clock.run(results))
        if (!("value" in result)) expect(result).toMatchObject({ name: "PEError" });
      expect(clock.foreground).toBe(0);
    },
  );
  await fc.assert(property, fuzzing());
});

test("whatever an initiator sends, a responder writes well-formed messages, comes to rest and still answers", async () => {
  const headers = [
    "}",
    ',"setPartial":true}',
    ',"flowControl":true}',
    ',"mutualEncoding":"zlib+Mcoded7"}',
    ',"command":"start"}',
    ',"offset":-1}',
  ];
  const property = fc.asyncProperty(
    traffic(
      [0x34, 0x36, 0x38, 0x39],
      headers.map((rest) => `{"resource":"X-A"${rest}`),
    ),
    async (messages) => {
      const { responder, hear, clock, ask, errors } = await serving();
      responder.setResource("X-A", { a: 1 });
      for (const written of await hear(...messages)) expect(decodeMessage(written)?.type).not.toBe("unreadable");
      await clock.advance(600_000);
      await hear();
      expect([clock.foreground, errors.filter(({ code }) => code === "listener-failed")]).toEqual([0, []]);
      expect((await ask(0x34, '{"resource":"DeviceInfo"}')).header).toBe(OK);
    },
  );
  await fc.assert(property, fuzzing());
});
