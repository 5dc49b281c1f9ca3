import { badArgument, checkNumber } from "../check";
import { MidiError } from "../errors";
import { type Sendable, splitSendable } from "../message/sendable";
import { Status } from "../message/word";
import { Flag, Kind } from "../ring/packet";
import type { EndpointSelector } from "./model/select";
import { abortedError, checkSignal } from "./options";
import type { Core } from "./runtime/core";
import type { Handle } from "./runtime/handles";
import type { Outbox } from "./runtime/outbox";
import type { Ticket } from "./runtime/tickets";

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

/** One call of `sendSysex`. */
export class SysexTransfer {
  /** Gives how many messages were not delivered. */
  readonly done: Promise<number>;
  readonly #outbox: Outbox;
  readonly #handles: readonly Handle[];
  readonly #tickets: Ticket[] = [];
  #cancelled: MidiError | undefined;

  constructor(core: Core, outbox: Outbox, handles: readonly Handle[], data: Sendable, options: SysexOptions) {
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
    this.#outbox = outbox;
    this.#handles = handles;

    const totalBytes = messages.reduce((sum, { length }) => sum + length, 0);
    let reportedBytes = 0;
    const report = (sentBytes: number): void => {
      if (sentBytes <= reportedBytes || this.#cancelled || signal?.aborted) return;
      reportedBytes = sentBytes;
      try {
        onProgress?.({ sentBytes, totalBytes });
      } catch (thrown) {
        core.notifier.listenerThrew(thrown, "onProgress");
      }
    };

    const now = performance.now();
    let bytesBefore = 0;
    const outcomes = messages.map(async (bytes) => {
      const offset = bytesBefore;
      const batch = outbox.newBatch(signal);
      bytesBefore += bytes.length;
      this.#tickets.push(batch.ticket);
      batch.ticket.onProgress = (sentBytes) => report(offset + sentBytes);
      for (const { number } of handles) {
        const packet = core.link.packet.set(
          Kind.sysex,
          now,
          number,
          outbox.owner,
          rate,
          0,
          onProgress ? Flag.watched : 0,
        );
        outbox.post(batch, packet.with(bytes));
      }
      const undelivered = await batch.ticket.settled;
      if (undelivered === 0) report(offset + bytes.length);
      return undelivered;
    });
    core.link.publish();

    this.done = Promise.all(outcomes).then((counts) => {
      if (reportedBytes < totalBytes && signal?.aborted) throw abortedError("The SysEx", signal);
      if (reportedBytes < totalBytes && this.#cancelled) throw this.#cancelled;
      return counts.reduce((sum, count) => sum + count, 0);
    });
  }

  goesTo(handles: readonly Handle[]): boolean {
    return this.#handles.some((handle) => handles.includes(handle));
  }

  cancel(reason: MidiError): void {
    this.#cancelled ??= reason;
    this.#outbox.withdraw(this.#tickets);
  }
}
