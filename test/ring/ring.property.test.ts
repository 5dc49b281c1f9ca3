import { afterAll, expect, test } from "bun:test";
import * as fc from "fast-check";
import { Doorbell } from "../../src/ring/doorbell";
import { Kind, Packet } from "../../src/ring/packet";
import { PacketQueue } from "../../src/ring/packet-queue";
import { allocateRing, RingReader, RingWriter } from "../../src/ring/ring";
import { fuzzing } from "../support/fuzzing";

const worker = new Worker(new URL("./echo-worker.ts", import.meta.url));
afterAll(() => worker.terminate());

const packets = fc
  .record({
    time: fc.double({ noNaN: true }),
    endpoint: fc.nat(0xffff),
    owner: fc.nat(),
    word: fc.integer(),
    ticket: fc.nat(),
    flags: fc.nat(255),
    bytes: fc.oneof(fc.constant(new Uint8Array(0)), fc.uint8Array({ minLength: 1, maxLength: 700, size: "max" })),
  })
  .map((fields) => Object.assign(new Packet(), fields, { kind: fields.bytes.length > 0 ? Kind.sysex : Kind.short }));

/** Sends the packets through a second thread and back. A missed wake-up shows as a hang. */
async function roundTrip(sent: Packet[], capacity: number, start: number, publishEvery: number) {
  const [near, far] = [Doorbell.allocate(), Doorbell.allocate()];
  const [there, back] = [allocateRing(capacity, near, far, start), allocateRing(capacity, far, near, start)];
  const [writer, reader, bell] = [new RingWriter(there), new RingReader(back), new Doorbell(near)];
  worker.postMessage({ there, back });
  for (const [index, packet] of sent.entries()) {
    writer.write(packet);
    if (index % publishEvery === 0) writer.publish();
  }
  writer.write(new Packet().set(Kind.halt, 0));
  const received = [];
  for (;;) {
    writer.publish();
    bell.listen();
    if (!reader.hasMore && !writer.canFlush) await bell.sleep(Infinity);
    for (let packet = reader.read(); packet; packet = reader.read()) {
      if (packet.kind === Kind.halt) return received;
      received.push({ ...packet });
    }
    reader.release();
  }
}

test("packets cross two threads whole and in order, whatever the ring's size and wherever its indexes wrap", async () => {
  const starts = fc.constantFrom(0, 2 ** 31 - 5, -5);
  const property = fc.asyncProperty(
    fc.array(packets, { maxLength: 60, size: "max" }),
    fc.constantFrom(1, 2, 8, 64),
    starts,
    fc.integer({ min: 1, max: 20 }),
    async (sent, capacity, start, publishEvery) => {
      expect(await roundTrip(sent, capacity, start, publishEvery)).toEqual(sent.map((packet) => ({ ...packet })));
    },
  );
  await fc.assert(property, fuzzing(150));
});

test("an overflow far larger than the ring drains without a missed wake-up", async () => {
  const sent = Array.from({ length: 100_000 }, (_, word) => new Packet().set(Kind.short, 0, 1, 1, word));
  const received = await roundTrip(sent, 16, 2 ** 31 - 50_000, 7);
  expect(received.length).toBe(sent.length);
  expect(received.every(({ word }, index) => word === index)).toBe(true);
});

test("a writer that sleeps with an overflow is woken when there is room", () => {
  const [writerBell, readerBell] = [Doorbell.allocate(), Doorbell.allocate()];
  const memory = allocateRing(1, writerBell, readerBell);
  const [writer, reader, bell] = [new RingWriter(memory), new RingReader(memory), new Doorbell(writerBell)];
  bell.listen();
  for (const word of [1, 2]) writer.write(new Packet().set(Kind.short, 0, 0, 0, word));
  writer.publish();
  reader.read();
  reader.release();
  expect(bell.sleep(1000)).toBeUndefined();
});

test("a writer copies the bytes that wait in its overflow", () => {
  const memory = allocateRing(2, Doorbell.allocate(), Doorbell.allocate());
  const [writer, reader] = [new RingWriter(memory), new RingReader(memory)];
  const bytes = Buffer.alloc(40, 1);
  writer.write(new Packet().set(Kind.sysex, 0).with(bytes));
  bytes.fill(2);
  writer.publish();
  expect(reader.read()).toBeUndefined();
  reader.release();
  writer.publish();
  expect(reader.read()?.bytes).toEqual(new Uint8Array(40).fill(1));
});

test("the queue gives packets by time, equal times in the order of pushing, through any pushes and removals", async () => {
  const step = fc.oneof(
    { weight: 4, arbitrary: fc.record({ push: fc.nat(40), count: fc.constantFrom(1, 1, 3, 700), stride: fc.nat(3) }) },
    { weight: 2, arbitrary: fc.record({ shift: fc.constantFrom(1, 5, 1100) }) },
    { weight: 1, arbitrary: fc.record({ dropMultiplesOf: fc.integer({ min: 1, max: 5 }) }) },
  );
  const property = fc.property(fc.array(step, { maxLength: 25, size: "max" }), (steps) => {
    const queue = new PacketQueue();
    let model = [];
    let serial = 0;
    for (const step of [...steps, { shift: Infinity }]) {
      for (let index = 0; index < (step.count ?? 0); index++) {
        const entry = { time: (step.push + index * step.stride) % 41, word: serial++ };
        const packet = new Packet().set(entry.word % 7 ? Kind.short : Kind.sysex, entry.time, 0, 0, entry.word);
        queue.push(entry.word % 7 ? packet : packet.with(Uint8Array.of(entry.word)));
        model.push(entry);
      }
      if (step.dropMultiplesOf) {
        queue.filter(({ word }) => word % step.dropMultiplesOf !== 0);
        model = model.filter(({ word }) => word % step.dropMultiplesOf !== 0);
      }
      model.sort((a, b) => a.time - b.time);
      const expected = model.splice(0, step.shift ?? 0).map(({ word }) => `${word} ${word % 7 ? "" : word % 256}`);
      const shifted = expected.map(() => queue.shift(new Packet())).map(({ word, bytes }) => `${word} ${bytes.join()}`);
      expect(shifted.join()).toBe(expected.join());
      expect([queue.length, queue.nextTime]).toEqual([model.length, model[0]?.time ?? Infinity]);
    }
  });
  await fc.assert(property, fuzzing(100));
});
