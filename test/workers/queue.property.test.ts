import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { Flag, Kind, Message } from "../../src/ring/message";
import { MessageQueue } from "../../workers/runtime/queue/message-queue";
import { fuzzing } from "../support/fuzzing";

const ticket = fc.integer({ min: 1, max: 4 });
const step = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({ push: fc.nat(40), count: fc.constantFrom(1, 1, 3, 700), stride: fc.nat(3), ticket }),
  },
  { weight: 2, arbitrary: fc.record({ shift: fc.constantFrom(1, 5, 1100) }) },
  { weight: 1, arbitrary: fc.record({ withdraw: ticket }) },
);
const payloadOf = ({ word, word3, bytes }) => `${word} ${word3} ${bytes.join()}`;

function messageFor(serial, time, ticket) {
  const kind = [Kind.sysex, Kind.ump, Kind.short, Kind.short][serial % 4];
  const message = new Message().set(kind, time, 0, 0, kind === Kind.sysex ? 0 : serial);
  if (kind === Kind.sysex) message.with(Uint8Array.of(serial, serial >> 8));
  return Object.assign(message, { ticket, word3: kind === Kind.ump ? ~serial : 0 });
}

test("the queue gives messages by time, equal times in the order of pushing, through any withdrawals", async () => {
  const property = fc.property(fc.array(step, { maxLength: 25, size: "max" }), (steps) => {
    const queue = new MessageQueue();
    let model = [];
    let serial = 0;
    for (const step of [...steps, { shift: Infinity }]) {
      for (let index = 0; index < (step.count ?? 0); index++) {
        model.push(messageFor(++serial, (step.push + index * step.stride) % 41, step.ticket));
        queue.push(model.at(-1), serial);
      }
      if (step.withdraw) {
        const taken = [];
        for (queue.withdraw(step.withdraw); queue.hasWithdrawn; ) {
          const message = queue.takeWithdrawn();
          if (message.flags & Flag.withdrawn) taken.push(payloadOf(message));
        }
        const withdrawn = model.filter(({ ticket }) => ticket === step.withdraw);
        expect(taken.sort().join()).toBe(withdrawn.map(payloadOf).sort().join());
        model = model.filter(({ ticket }) => ticket !== step.withdraw);
      }
      model.sort((a, b) => a.time - b.time);
      const expected = model.splice(0, step.shift ?? 0).map(payloadOf);
      expect(expected.map(() => payloadOf(queue.shift())).join()).toBe(expected.join());
      expect([queue.length, queue.nextTime]).toEqual([model.length, model[0]?.time ?? Infinity]);
    }
  });
  await fc.assert(property, fuzzing(100));
});
