import { expect, test } from "bun:test";
import { LoopbackTransport } from "../../../src/ci";
import { limits } from "../../../src/limits";
import { describeTransport } from "./contract";

describeTransport("LoopbackTransport", () => {
  const [sender, receiver] = LoopbackTransport.createPair();
  const [destinationId, sourceId] = [sender.destinations[0]!.id, receiver.sources[0]!.id];
  return { sender, receiver, destinationId, sourceId, flush: async () => {}, unplug: () => sender.shutdown() };
});

test("a reader that never reads keeps the newest messages, and its loss is reported once", async () => {
  const [sender, receiver] = LoopbackTransport.createPair();
  const codes: string[] = [];
  receiver.on("error", ({ code }) => codes.push(code));
  const reader = receiver.received[Symbol.asyncIterator]();
  for (let count = 0; count < limits.unreadMessages + 5; count++) {
    await sender.send([0xc0, count & 0x7f], sender.destinations[0]!.id);
  }
  expect([codes, (await reader.next()).value.data[1]]).toEqual([["input-dropped"], 5]);
});
