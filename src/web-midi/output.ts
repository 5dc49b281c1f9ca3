import { shown } from "../check.js";
import type { Output } from "../engine/output.js";
import { reasonOf } from "../errors.js";
import { checkWholeMessages } from "../message/wire.js";
import { Status } from "../message/word.js";
import { warn } from "../warn.js";
import { type EnginePort, MIDIPort } from "./port.js";

/** Sends that wait for the port to open. */
type Backlog = { readonly bytes: Uint8Array; readonly at: number }[];

/** A destination. Sending opens it. */
export class MIDIOutput extends MIDIPort {
  #output: Output | undefined;
  /** There is more than one only when the port was closed and used again before it had opened. */
  readonly #backlogs = new Set<Backlog>();
  /** The one that a send joins. */
  #backlog: Backlog | undefined;
  #closesUnderWay = 0;

  get type(): "output" {
    return "output";
  }

  /**
   * Sends whole messages at a time on the clock of `performance.now()`; without one, or with a past one, now.
   *
   * @example output.send([0x80, 60, 0], performance.now() + 500);
   */
  send(data: Iterable<number>, timestamp = 0): void {
    const bytes = toMessages(data);
    const at = Number(timestamp);
    if (!Number.isFinite(at)) throw new TypeError(`timestamp must be a finite number, not ${shown(timestamp)}`);
    if (!this.owner.sysexEnabled && bytes.includes(Status.sysex)) {
      throw new DOMException("Sending SysEx needs requestMIDIAccess({ sysex: true })", "InvalidAccessError");
    }
    if (this.state === "disconnected") throw new DOMException(`"${this.name}" is disconnected`, "InvalidStateError");

    if (this.connection === "open" && !this.#backlog && this.#closesUnderWay === 0) {
      this.#output!.send(bytes, { at });
    } else {
      this.#backlog ??= this.#startBacklog();
      this.#backlog.push({ bytes, at: Math.max(at, performance.now()) });
    }
  }

  /** Withdraws all that has not been written yet. As the standard has it, notes that sound are left sounding. */
  clear(): void {
    for (const backlog of this.#backlogs) backlog.length = 0;
    if (this.#output?.closed === false && !this.owner.client.closed) this.#output.clear();
  }

  override close(): Promise<this> {
    this.#backlog = undefined;
    this.#closesUnderWay++;
    return super.close().finally(() => this.#closesUnderWay--);
  }

  protected async openEnginePort(): Promise<EnginePort> {
    this.#output = await this.owner.client.openOutput([], { releaseNotes: false });
    return this.#output;
  }

  #startBacklog(): Backlog {
    const backlog: Backlog = [];
    this.#backlogs.add(backlog);
    this.openImplicitly(() => {
      this.#backlogs.delete(backlog);
      if (this.#backlog === backlog) this.#backlog = undefined;
      this.#flush(backlog);
    });
    return backlog;
  }

  #flush(backlog: Backlog): void {
    if (this.connection === "open") {
      // Times may have passed meanwhile, and the engine writes what is overdue in the order that it is given.
      for (const { bytes, at } of backlog.sort((a, b) => a.at - b.at)) this.#output!.send(bytes, { at });
    } else if (backlog.length > 0) {
      warn(`"${this.name}" did not open, so ${backlog.length} of the calls to send() had no effect`);
    }
  }
}

/** Converts as Web IDL does a `sequence<octet>`, which wraps each number to a byte, and then checks the MIDI. */
function toMessages(data: Iterable<number>): Uint8Array {
  if (typeof data !== "object" || typeof data?.[Symbol.iterator] !== "function") {
    throw new TypeError(`data must be an array of bytes, not ${shown(data)}`);
  }
  const bytes = Uint8Array.from(data);
  if (bytes.length === 0) throw new TypeError("data holds no MIDI message");
  try {
    checkWholeMessages(bytes);
  } catch (cause) {
    throw new TypeError(reasonOf(cause), { cause });
  }
  return bytes;
}
