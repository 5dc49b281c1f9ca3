import type { ReceivedData, Transport } from "../ci/transport/transport.js";

/** Stands between a device and its transport. */
export interface Interceptor {
  send(data: ArrayLike<number>, destinationId: string): Promise<void>;
  /** Returns true for a message that the device must not see. */
  swallows(received: ReceivedData): boolean;
}

/** The transport as the device behind the interceptor uses it. */
export function intercepted(inner: Transport, { send, swallows }: Interceptor): Transport {
  return {
    get sources() {
      return inner.sources;
    },
    get destinations() {
      return inner.destinations;
    },
    received: {
      [Symbol.asyncIterator]() {
        const reader = inner.received[Symbol.asyncIterator]();
        return {
          async next() {
            let next = await reader.next();
            while (!next.done && swallows(next.value)) next = await reader.next();
            return next;
          },
          return: async () => (await reader.return?.()) ?? { done: true, value: undefined },
        };
      },
    },
    setupChanged: inner.setupChanged,
    send,
    connect: (sourceId) => inner.connect(sourceId),
    disconnect: (sourceId) => inner.disconnect(sourceId),
    connectToAllSources: () => inner.connectToAllSources(),
    findMatchingDestination: (sourceId) => inner.findMatchingDestination(sourceId),
    on: (name, listener) => inner.on(name, listener),
    shutdown: () => inner.shutdown(),
    [Symbol.asyncDispose]: () => inner.shutdown(),
  };
}
