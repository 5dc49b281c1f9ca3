import { afterEach, beforeEach, describe, expect, test } from "bun:test";
import type { ReceivedData, Transport } from "../../../src/ci";
import { failure } from "../rig";

/** Two transports, arranged so that what `sender` writes to `destinationId` comes to `receiver` from `sourceId`. */
export interface Wiring {
  readonly sender: Transport;
  readonly receiver: Transport;
  readonly destinationId: string;
  readonly sourceId: string;
  /** Resolves once all that has been sent has reached the receiver or been turned away. */
  flush(): Promise<void>;
  /** Makes the receiver's source disappear. */
  unplug(): Promise<void>;
  close?(): Promise<void>;
}

async function take(reader: AsyncIterator<ReceivedData>, count: number): Promise<number[][]> {
  const messages: number[][] = [];
  while (messages.length < count) messages.push([...(await reader.next()).value.data]);
  return messages;
}

const sysex = (length: number) => [0xf0, ...Array.from({ length }, (_, index) => index & 0x7f), 0xf7];

/** What every transport does. */
export function describeTransport(name: string, wire: () => Wiring | Promise<Wiring>): void {
  describe(`${name} as a transport`, () => {
    let wiring: Wiring;
    const send = (data: ArrayLike<number>) => wiring.sender.send(data, wiring.destinationId);
    const read = () => wiring.receiver.received[Symbol.asyncIterator]();

    beforeEach(async () => {
      wiring = await wire();
    });
    afterEach(async () => {
      await Promise.all([wiring.sender.shutdown(), wiring.receiver.shutdown()]);
      await wiring.close?.();
    });

    test("listens without being asked, and gives each message its source and time", async () => {
      await send([0x90, 60, 100]);
      await wiring.flush();
      const { value } = await read().next();
      expect(value).toEqual({
        data: Uint8Array.of(0x90, 60, 100),
        sourceId: wiring.sourceId,
        time: expect.any(Number),
      });
    });

    test("every reader sees every message, whole and in order, also after another has left", async () => {
      const [first, second, leaving] = [read(), read(), read()];
      await leaving.return?.();
      const messages = [sysex(600), [0xc0, 5], sysex(3), [0x80, 60, 0]];
      await Promise.all(messages.map(send));
      expect([await take(first, 4), await take(second, 4)]).toEqual([messages, messages]);
    });

    test("the caller may reuse its buffer at once", async () => {
      const reader = read();
      const buffer = Uint8Array.of(0xb0, 7, 1);
      const sent = send(buffer);
      buffer[2] = 99;
      await sent;
      expect(await take(reader, 1)).toEqual([[0xb0, 7, 1]]);
    });

    test.each(["connect", "connectToAllSources"] as const)(
      "a disconnected source is silent until %s",
      async (method) => {
        const { receiver, sourceId, flush } = wiring;
        const reader = read();
        await receiver.disconnect(sourceId);
        await send([0xc0, 1]);
        await flush();
        await receiver[method](sourceId);
        await receiver[method](sourceId);
        await send([0xc0, 2]);
        await send([0xc0, 3]);
        expect(await take(reader, 2)).toEqual([
          [0xc0, 2],
          [0xc0, 3],
        ]);
      },
    );

    test("a source's matching destination is listed under the same name", () => {
      const { receiver, sourceId } = wiring;
      const match = receiver.destinations.find(({ id }) => id === receiver.findMatchingDestination(sourceId));
      expect(match?.name).toBe(receiver.sources.find(({ id }) => id === sourceId)!.name);
      expect(receiver.findMatchingDestination("none")).toBeUndefined();
    });

    test("a setup change is told once the list has changed", async () => {
      const { receiver, sourceId, unplug } = wiring;
      const changes = receiver.setupChanged[Symbol.asyncIterator]();
      await unplug();
      expect((await changes.next()).done).toBe(false);
      expect(receiver.sources.map(({ id }) => id)).not.toContain(sourceId);
    });

    test("unknown endpoints and bad bytes are refused by name", async () => {
      const { sender } = wiring;
      expect(await failure(sender.send([0xf8], "none"))).toMatchObject({
        name: "TransportError",
        code: "destination-not-found",
      });
      expect(await failure(sender.connect("none"))).toMatchObject({ code: "source-not-found" });
      expect(await failure(sender.disconnect("none"))).toMatchObject({ code: "source-not-found" });
      expect(await failure(send([0x90, 256]))).toMatchObject({
        message: "data[1] must be an integer from 0 to 255, not 256",
      });
      expect(await failure(send([]))).toMatchObject({ code: "invalid-argument" });
    });

    test("shutting down ends both streams, refuses more, and may be repeated", async () => {
      const { receiver, sourceId } = wiring;
      const loops = Promise.all([Array.fromAsync(receiver.received), Array.fromAsync(receiver.setupChanged)]);
      await receiver.shutdown();
      await receiver[Symbol.asyncDispose]();
      expect(await loops).toEqual([[], []]);
      expect(await Array.fromAsync(receiver.received)).toEqual([]);
      for (const call of [receiver.send([0xf8], "any"), receiver.connect(sourceId), receiver.connectToAllSources()].map(
        failure,
      )) {
        expect(await call).toMatchObject({ code: "not-initialized" });
      }
    });
  });
}
