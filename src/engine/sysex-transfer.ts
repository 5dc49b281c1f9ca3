import { badArgument, checkNumber } from "../check.js";
import { MidiError } from "../errors.js";
import { type Sendable, splitSendable } from "../message/sendable.js";
import { Status } from "../message/word.js";
import { Flag, Kind } from "../ring/message.js";
import type { EndpointSelector } from "./model/select.js";
import { abortedError, checkSignal } from "./options.js";
import type { Core } from "./runtime/core.js";
import type { Batch, Outbox } from "./runtime/outbox.js";

const FASTEST = 2 ** 31 - 1;

/** Options of `Output.sendSysex`. */
export interface SysexOptions {
  /** Aborting it closes the message under way with F7, and rejects with `aborted`. */
  readonly signal?: AbortSignal;
  /** Called as bytes are written, and last with all of them. */
  readonly onProgress?: (progress: { readonly sentBytes: number; readonly totalBytes: number }) => void;
  /** In place of the destination's `maxSysexBytesPerSecond`. */
  readonly bytesPerSecond?: number;
  /** Only this one of the output's destinations. */
  readonly to?: EndpointSelector;
}

/** The part of a transfer that goes to one destination. */
interface Leg {
  readonly outbox: Outbox;
  readonly batch: Batch;
  sentBytes: number;
  cancelled?: MidiError;
}

/** One call of `sendSysex`. */
export class SysexTransfer {
  /** Gives how many messages were not delivered. */
  readonly done: Promise<number>;
  readonly #legs: readonly Leg[];

  constructor(core: Core, outboxes: readonly Outbox[], data: Sendable, options: SysexOptions) {
    const { onProgress, bytesPerSecond } = options;
    const signal = checkSignal(options.signal);
    const rate =
      bytesPerSecond === undefined ? 0 : Math.min(FASTEST, checkNumber("bytesPerSecond", bytesPerSecond, 1, Infinity));
    if (onProgress !== undefined && typeof onProgress !== "function")
      throw badArgument("onProgress", "a function", onProgress);
    const messages = splitSendable(data);
    if (messages.length === 0 || messages.some((bytes) => bytes[0] !== Status.sysex)) {
      throw new MidiError("invalid-message", "sendSysex takes only whole SysEx messages, each from F0 to F7");
    }
    if (signal?.aborted) throw abortedError("The SysEx", signal);
    core.link.checkRoom();
    const legs: Leg[] = outboxes.map((outbox) => ({ outbox, batch: outbox.newBatch(signal), sentBytes: 0 }));
    this.#legs = legs;

    const totalBytes = messages.reduce((sum, { length }) => sum + length, 0);
    let reportedBytes = 0;
    const report = (leg: Leg, bytes: number): void => {
      if (leg.cancelled || signal?.aborted) return;
      leg.sentBytes = bytes;
      const sentBytes = Math.min(...legs.map(({ sentBytes, cancelled }) => (cancelled ? Infinity : sentBytes)));
      if (sentBytes <= reportedBytes) return;
      reportedBytes = sentBytes;
      try {
        onProgress?.({ sentBytes, totalBytes });
      } catch (thrown) {
        core.notifier.listenerThrew(thrown, "onProgress");
      }
    };

    const now = performance.now();
    for (const bytes of messages) {
      const message = core.link.message.set(Kind.sysex, -Infinity, 0, 0, 0, onProgress ? Flag.watched : 0).with(bytes);
      message.sentAt = now;
      message.bytesPerSecond = rate;
      for (const { outbox, batch } of legs) outbox.post(batch, message);
    }
    core.link.publish();

    const outcomes = legs.map(async (leg) => {
      let [index, bytesBefore] = [0, 0];
      leg.batch.ticket.onProgress = (sentBytes) => {
        report(leg, bytesBefore + sentBytes);
        if (sentBytes === messages[index]?.length) bytesBefore += messages[index++]!.length;
      };
      const undelivered = await leg.batch.ticket.settled;
      if (undelivered === 0) report(leg, totalBytes);
      return undelivered;
    });
    this.done = Promise.all(outcomes).then((counts) => {
      const unfinished = legs.filter(({ sentBytes }) => sentBytes < totalBytes);
      if (unfinished.length > 0 && signal?.aborted) throw abortedError("The SysEx", signal);
      for (const { cancelled } of unfinished) if (cancelled) throw cancelled;
      return counts.reduce((sum, count) => sum + count, 0);
    });
  }

  /** The other destinations get all of it. Then `done` rejects with `reason`. */
  cancel(outboxes: readonly Outbox[], reason: MidiError): void {
    for (const leg of this.#legs.filter(({ outbox }) => outboxes.includes(outbox))) {
      leg.cancelled ??= reason;
      leg.outbox.withdraw([leg.batch]);
    }
  }
}
