import { describe, expect, test } from "bun:test";
import * as fc from "fast-check";
import { CIManager, InMemoryResource, LoopbackTransport, PEError, PEManager, PEResponder } from "../../../src/ci";
import { MockDevice, type MockDeviceOptions } from "../../../src/testing";
import { fuzzing, NO_TIME_LIMIT } from "../../support/fuzzing";
import { on, THEM, US } from "../rig";
import { SimulatedClock } from "../simulated-clock";
import { bodies, everyLength } from "./bodies";
import { asking, chunk, OK, parts, serving } from "./rig";

const devices: [string, MockDeviceOptions][] = [
  ["JUCE", { preset: "juce" }],
  ["JUCE on a slow link", { preset: "juce", faults: { delayMs: 400 } }],
  ["a MIDI-CI 1.1 device that miscounts", { preset: "juce", ciVersion: "1.1" }],
];

describe.each(devices)("with %s", (_, options) => {
  test.each(bodies)("$resource of every length is whole in a Get, a Set and an update, each way", async (kind) => {
    const { resource, ofLength, valueIn, mediaType } = kind;
    const clock = new SimulatedClock();
    const [near, far] = LoopbackTransport.createPair();
    const mock = new MockDevice(far, on(clock, [THEM], options));
    const ci = new CIManager(near, on(clock, [US], { maxSysexBytes: 512 }));
    const errors: string[] = [];
    const sides = [
      { ci, other: THEM, responder: mock.peResponder },
      { ci: mock.ci, other: US, responder: new PEResponder(ci) },
    ];
    await clock.run(ci.discover());

    for (const { ci, other, responder } of sides) {
      ci.on("error", ({ message }) => errors.push(message));
      responder.registerResource(new InMemoryResource(resource, valueIn(ofLength(2))));
      const pe = new PEManager(ci, { retries: 0 });
      const updates = pe.notifications[Symbol.asyncIterator]();
      const transferAll = async () => {
        await pe.subscribe(resource, other);
        for (const body of everyLength.map(ofLength)) {
          await pe.set(resource, body, other, { mediaType });
          expect((await updates.next()).value.data).toEqual(body);
          expect((await pe.get(resource, other)).decodedBody).toEqual(body);
        }
      };
      await clock.run(transferAll());
    }
    expect(errors).toEqual([]);
  });
});

/**
 * A body in pieces of any size, with any counts, and at most one accident. Two lies are left out, since nothing can
 * show them up in time: a false end that no earlier count contradicts, and the loss of all that follows a false end.
 */
const transfers = fc
  .record({
    pieces: fc.array(fc.record({ data: fc.stringMatching(/^[a-z]{1,9}$/), count: fc.nat(7) }), {
      minLength: 1,
      maxLength: 6,
    }),
    accident: fc.constantFrom("none", "lost", "repeated", "overtaken", "given up"),
    at: fc.nat(),
    gapMs: fc.constantFrom(0, 10, 1000),
    version: fc.constantFrom(1, 2),
  })
  .map(({ pieces, accident, at, ...link }) => {
    const chunks = pieces.map(({ data, count }, index) => {
      const number = index + 1;
      const isContradicted = pieces.slice(0, index).some((earlier) => earlier.count > number);
      const mayEndFalsely = isContradicted && (accident === "none" || accident === "repeated");
      if (number === pieces.length) return { data, number, count: number };
      return { data, number, count: count === number && !mayEndFalsely ? 0 : count };
    });
    const index = at % chunks.length;
    const isSound = accident === "none" && chunks.every(({ number, count }) => count === 0 || count >= number);
    if (accident === "lost") chunks.splice(index, 1);
    if (accident === "repeated") chunks.splice(index, 0, chunks[index]!);
    if (accident === "overtaken") chunks.splice(index + 1, 0, ...chunks.splice(index, 1));
    if (accident === "given up") chunks.splice(index, Infinity, { data: "", number: 0, count: pieces.length });
    return { ...link, chunks, isSound, body: pieces.map(({ data }) => data).join("") };
  });

type Transfer = typeof transfers extends fc.Arbitrary<infer T> ? T : never;

async function play(rig, { chunks, gapMs, version }: Transfer, subId: number, id: number, header: string) {
  for (const fields of chunks) {
    await rig.hear(chunk(subId, id, { ...fields, version, header: fields.number === 1 ? header : "" }));
    await rig.clock.advance(gapMs);
  }
  await rig.clock.advance(10_000);
}

const holds = (check: (transfer: Transfer) => Promise<void>) => () =>
  fc.assert(fc.asyncProperty(transfers, check), fuzzing());
const text = (bytes: Uint8Array) => new TextDecoder().decode(bytes);

describe("whatever the counts and numbers of its chunks", () => {
  test(
    "a reply is whole, or a PEError",
    holds(async (transfer) => {
      const rig = await asking({ retries: 0 }, transfer);
      const outcome = rig.pe.get("X-A", THEM).then(
        ({ bodyString }) => bodyString,
        (error) => error,
      );
      await play(rig, transfer, 0x35, parts((await rig.sent())[0]).id, OK);
      if (transfer.isSound || !((await outcome) instanceof PEError)) expect(await outcome).toBe(transfer.body);
    }),
    NO_TIME_LIMIT,
  );

  test(
    "a Set is taken whole, or not at all",
    holds(async (transfer) => {
      const rig = await serving({}, transfer);
      const taken = new Set<string>();
      rig.responder.registerResource(new InMemoryResource("X-A", new Uint8Array()));
      rig.responder.on("set", ({ value }) => taken.add(text(value)));
      await play(rig, transfer, 0x36, 9, '{"resource":"X-A"}');
      if (transfer.isSound || taken.size > 0) expect([...taken]).toEqual([transfer.body]);
    }),
    NO_TIME_LIMIT,
  );

  test(
    "an update is whole, or becomes word to read again",
    holds(async (transfer) => {
      const rig = await asking({}, transfer);
      void rig.pe.subscribe("X-A", THEM);
      await rig.hear(chunk(0x39, 0, { header: '{"status":200,"subscribeId":"s"}', version: transfer.version }));
      const heard = Array.fromAsync(rig.pe.notifications);
      await play(rig, transfer, 0x38, 9, '{"command":"full","subscribeId":"s","mediaType":"text/plain"}');
      await rig.clock.run(rig.pe.stop());
      const news = (await heard).map(({ command, data }) => (command === "full" ? text(data) : { command }));
      if (transfer.isSound) expect(news).toEqual([transfer.body]);
      if (transfer.chunks.some(({ number }) => number > 0)) expect(news).not.toEqual([]);
      for (const item of news) expect([transfer.body, { command: "notify" }]).toContainEqual(item);
    }),
    NO_TIME_LIMIT,
  );
});
