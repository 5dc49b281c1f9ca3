import { encodeInto, NOWHERE } from "./encode.js";
import { isText, layoutOf } from "./layouts.js";
import type { LongUmp, UmpMessage } from "./message.js";

/** A whole message. A name or a text also has its `data` as a string, in `text`. */
export type AssembledUmp = UmpMessage & { readonly text?: string };

/** Past this many unfinished messages, the oldest is given up. */
const MOST_OPEN = 256;

/**
 * Puts the SysEx, texts and names of one source back together from their packets. Any other message passes straight
 * through.
 *
 * @example
 * const assembler = new UmpAssembler();
 * input.on("ump", ({ message }) => console.log(assembler.feed(message)?.text));
 */
export class UmpAssembler {
  readonly #open = new Map<string, { readonly bytes: number[]; packets: number }>();
  #skippedPackets = 0;

  /** Packets so far whose message had no start, was abandoned, or was longer than its type allows. */
  get skippedPackets(): number {
    return this.#skippedPackets;
  }

  /** The message that this packet completes, if any. */
  feed(message: UmpMessage): AssembledUmp | undefined {
    if (message?.type !== "unknown") encodeInto(message, NOWHERE);
    if (message.type === "sysex8Abort") this.#giveUp(keyOf({ ...message, type: "sysex8" }));
    if (!("form" in message)) return message;
    const key = keyOf(message);
    if (message.form === "whole" || message.form === "start") this.#giveUp(key);
    if (message.form === "whole") return finished(message, message.data);
    if (message.form === "start") {
      if (this.#open.size === MOST_OPEN) this.#giveUp(this.#open.keys().next().value!);
      this.#open.set(key, { bytes: [], packets: 0 });
    }
    const open = this.#open.get(key);
    if (!open || open.bytes.length + message.data.length > layoutOf(message.type)!.long!.maxBytes) {
      this.#giveUp(key);
      this.#skippedPackets++;
      return undefined;
    }
    open.bytes.push(...message.data);
    open.packets++;
    if (message.form !== "end") return undefined;
    this.#open.delete(key);
    return finished(message, Uint8Array.from(open.bytes));
  }

  #giveUp(key: string): void {
    this.#skippedPackets += this.#open.get(key)?.packets ?? 0;
    this.#open.delete(key);
  }
}

/** Pieces belong together if they agree in these. */
function keyOf({ type, group, channel, kind, stream, block }: Readonly<Record<string, unknown>>): string {
  return [type, group, channel, kind, stream, block].join();
}

function finished(last: LongUmp, data: Uint8Array): AssembledUmp {
  const whole = { ...last, form: "whole" as const, data };
  return isText(last.type) ? { ...whole, text: new TextDecoder().decode(data) } : whole;
}
