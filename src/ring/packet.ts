// Rings carry three families of packet: messages go both ways, orders go out, and news comes back.
import type { Message } from "./message.js";

/** Orders act as they arrive, ahead of the messages that wait. `time` is when the order was given. */
export const ORDER_FIELDS = {
  /** Adds `count` to the number of messages that `ticket` waits for. */
  expect: ["ticket", "count"],
  /** Takes back the messages of `ticket` in `stream`. `part` is that of the signal that was aborted, if one was. */
  withdraw: ["time", "endpoint", "stream", "ticket", "part"],
  /** Takes back the notes that wait in `stream` to begin by `untilTime`. */
  cancelNotes: ["time", "endpoint", "stream", "untilTime"],
  /** The `unclaimed` end with this identity has a beginning after all. */
  claim: ["time", "endpoint", "stream", "note"],
  /** Takes back all that waits in `stream`, and releases its notes. */
  clear: ["time", "endpoint", "stream"],
  /** Takes back what is due after `time`. Once the rest is written, it releases the notes and forgets the stream. */
  close: ["time", "endpoint", "stream", "ticket"],
  /** Ends every note on `endpoint`, and sends All Sound Off and its like. */
  panic: ["time", "endpoint", "ticket"],
  /** The port is about to go: cuts its SysEx short and ends every note. */
  silence: ["time", "endpoint", "ticket"],
  /** From now on `stream` is written `leadMs` early, of which the receiver is told to wait out `advanceMs`. */
  lead: ["time", "endpoint", "stream", "leadMs", "advanceMs"],
  /** Gives a `Setting` of `endpoint` a value. */
  configure: ["time", "endpoint", "setting", "value"],
  /** Sets up the MPE zone that messages with the flag `side` are played in. */
  zone: ["time", "endpoint", "side", "members", "bendRange", "managerBendRange"],
  /** Has the leader `owner` take a `SyncKind` from `endpoint`. Endpoint 0 stands for the leader's own start and end. */
  follow: ["owner", "endpoint", "sync"],
  /** The scheduler did not run for `durationMs`, up to `time`. */
  stalled: ["time", "durationMs"],
  /** The process is exiting: release every note and close every port. */
  halt: ["time"],
} as const;

export const SyncKind = { none: 0, clock: 1, timecode: 2 } as const;

export const NEWS_FIELDS = {
  /** All of `ticket` is written or withdrawn, but for the `undelivered` messages that found no port. */
  settled: ["time", "ticket", "undelivered"],
  /** So much is written of the SysEx that `ticket` has under way. The last news of each gives its whole length. */
  progress: ["ticket", "sentBytes"],
  /** A source went offline. */
  sourceLost: ["time", "endpoint"],
  /** A destination that was offline can be written to again. */
  destinationBack: ["time", "endpoint"],
  /** The player `owner` passed the text event with this index. */
  cue: ["time", "owner", "eventIndex"],
  /** The player `owner` began a further pass of its loop. */
  looped: ["time", "owner", "pass"],
  /** The player `owner` went over to another sequence. */
  tookOver: ["time", "owner", "songId"],
} as const;

type Family<Fields extends Record<string, readonly string[]>> = {
  [Type in keyof Fields]: { readonly type: Type } & { [Field in Fields[Type][number]]: number };
}[keyof Fields];

export type Order = Family<typeof ORDER_FIELDS>;
export type News = Family<typeof NEWS_FIELDS>;
export type OrderOf<Type extends Order["type"]> = Extract<Order, { type: Type }>;
export type NewsOf<Type extends News["type"]> = Extract<News, { type: Type }>;
export type PlayerNews = NewsOf<"cue" | "looped" | "tookOver">;

export type Outgoing = Message | Order;
export type Incoming = Message | News;

/** Takes packets in order. It must copy what it keeps of a packet, but may keep a message's `bytes`. */
export interface Sink<Packet> {
  write(packet: Packet): void;
}
