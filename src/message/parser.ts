import { messageFromWord, sysexFromWire } from "./codec.js";
import { Framer } from "./framer.js";
import { checkByteArray, type MidiMessage } from "./message.js";

/**
 * Turns one MIDI 1.0 byte stream into messages: running status, messages split across buffers and
 * realtime bytes anywhere. No content makes it throw; what it cannot use, it skips and counts.
 *
 * @example
 * const parser = new MessageParser();
 * parser.feed([0x90, 60]); // []
 * parser.feed([100, 64, 100]); // two note-ons
 */
export class MessageParser {
  #messages: MidiMessage[] = [];
  readonly #framer = new Framer({
    short: (word) => this.#messages.push(messageFromWord(word)),
    sysex: (bytes, length) => this.#messages.push(sysexFromWire(bytes.slice(0, length))),
  });

  /** Bytes so far that belonged to no message, or to a SysEx past `limits.sysexBytes`. */
  get skippedBytes(): number {
    return this.#framer.skippedBytes;
  }

  /** Whether the stream is in the middle of a message. */
  get pending(): boolean {
    return this.#framer.pending;
  }

  /** Takes the next bytes of the stream and returns the messages that they complete. */
  feed(bytes: ArrayLike<number>): MidiMessage[] {
    checkByteArray(bytes);
    this.#framer.push(bytes);
    const messages = this.#messages;
    this.#messages = [];
    return messages;
  }

  /** Starts a new stream: forgets the running status, and counts an unfinished message as skipped. */
  reset(): void {
    this.#framer.reset();
  }
}
