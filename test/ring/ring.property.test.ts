import { afterAll, expect, test } from "bun:test";
import * as fc from "fast-check";
import { Doorbell } from "../../src/ring/doorbell";
import { Flag, Kind, Message } from "../../src/ring/message";
import { NEWS_FIELDS, ORDER_FIELDS } from "../../src/ring/packet";
import { allocateRing, MIN_CAPACITY, RingReader, RingWriter } from "../../src/ring/ring";
import { fuzzing } from "../support/fuzzing";

const worker = new Worker(new URL("./echo-worker.ts", import.meta.url));
afterAll(() => worker.terminate());

const time = fc.double({ noNaN: true });
const integers = (...names) => Object.fromEntries(names.map((name) => [name, fc.integer()]));
const address = { time, sentAt: time, stamp: time, ...integers("endpoint", "stream", "ticket", "part", "note") };
const messages = fc
  .oneof(
    fc.record({ ...address, kind: fc.constant(Kind.ump), ...integers("word", "word1", "word2", "word3") }),
    fc.record({ ...address, kind: fc.constant(Kind.short), word: fc.nat(), flags: fc.nat(Flag.shared - 1) }),
    fc.record({
      ...address,
      kind: fc.constant(Kind.sysex),
      bytesPerSecond: fc.nat(),
      bytes: fc.uint8Array({ minLength: 1, maxLength: 1500, size: "max" }),
    }),
  )
  .map((fields) => Object.assign(new Message(), fields));
const ordersAndNews = Object.entries({ ...ORDER_FIELDS, ...NEWS_FIELDS })
  .filter(([type]) => type !== "halt")
  .map(([type, fields]) =>
    fc.record({ type: fc.constant(type), ...Object.fromEntries(fields.map((field) => [field, time])) }),
  );

/** Whether its bytes are shared is the ring's own business. */
const plain = (packet) =>
  packet instanceof Message
    ? { ...packet, flags: packet.flags & ~Flag.shared, bytes: [...packet.bytes] }
    : { ...packet };

/** Sends the packets through a second thread and back. A missed wake-up shows as a hang. */
async function roundTrip(sent, capacity: number, start: number, publishEvery: number) {
  const [near, far] = [Doorbell.allocate(), Doorbell.allocate()];
  const [there, back] = [allocateRing(capacity, far, start), allocateRing(capacity, near, start)];
  const [writer, reader, bell] = [new RingWriter(there.writer), new RingReader(back.reader), new Doorbell(near)];
  worker.postMessage({ there: there.reader, back: back.writer }, [there.reader.channel, back.writer.channel]);
  for (const [index, packet] of sent.entries()) {
    writer.write(packet);
    if (index % publishEvery === 0) writer.publish();
  }
  writer.write({ type: "halt", time: 0 });
  writer.publish();
  const received = [];
  for (;;) {
    bell.listen();
    if (!reader.hasMore) await bell.sleep(Infinity);
    for (let packet = reader.read(); packet; packet = reader.read()) {
      if (packet.type === "halt") return received;
      received.push(plain(packet));
    }
    reader.release();
  }
}

test("packets cross two threads whole and in order, whatever the ring's size and wherever its indexes wrap", async () => {
  const property = fc.asyncProperty(
    fc.array(fc.oneof(messages, fc.oneof(...ordersAndNews)), { maxLength: 60, size: "max" }),
    fc.constantFrom(MIN_CAPACITY, 64, 1024),
    fc.constantFrom(0, 2 ** 31 - 5, -5),
    fc.integer({ min: 1, max: 20 }),
    async (sent, capacity, start, publishEvery) => {
      const expected = sent.map(plain);
      expect(await roundTrip(sent, capacity, start, publishEvery)).toEqual(expected);
    },
  );
  await fc.assert(property, fuzzing(150));
});

test("far more than the ring holds arrives without a missed wake-up", async () => {
  const sent = Array.from({ length: 100_000 }, (_, word) => new Message().set(Kind.short, 0, 1, 1, word));
  const received = await roundTrip(sent, 64, 2 ** 31 - 50_000, 7);
  expect(received.length).toBe(sent.length);
  expect(received.every(({ word }, index) => word === index)).toBe(true);
});

test.each([40, 40_000])("the writer may reuse the %d bytes of a SysEx at once", (length) => {
  const ends = allocateRing(MIN_CAPACITY, Doorbell.allocate());
  const [writer, reader] = [new RingWriter(ends.writer), new RingReader(ends.reader)];
  const bytes = Buffer.alloc(length, 1);
  writer.write(new Message().set(Kind.sysex, 0).with(bytes));
  bytes.fill(2);
  expect(reader.read()).toBeUndefined();
  writer.publish();
  expect(reader.read()?.bytes).toEqual(new Uint8Array(length).fill(1));
});

test("a long SysEx takes one slot", () => {
  const writer = new RingWriter(allocateRing(MIN_CAPACITY, Doorbell.allocate()).writer);
  writer.write(new Message().set(Kind.sysex, 0).with(new Uint8Array(1 << 20)));
  expect([writer.hasFewerUnread(1), writer.hasFewerUnread(2)]).toEqual([false, true]);
});
