import { messageFromWord, sysexFromWire } from "../../message/codec.js";
import type { MidiMessage } from "../../message/message.js";
import { decodePacket } from "../../message/ump/decode.js";
import type { UmpMessage } from "../../message/ump/message.js";
import { hasGroup, isDiscovery, packetFromWord, packetWords, type UmpSink } from "../../message/ump/packet.js";
import { cutSysex7 } from "../../message/ump/sysex7.js";
import { ToMidi1 } from "../../message/ump/to-midi1.js";
import { wordToBytes } from "../../message/word.js";
import { Flag, Kind, type Message } from "../../ring/message.js";

/** Takes what comes from one endpoint, as messages, as packets, or as both. `asItCame` is true for one of the two. */
export interface Receiver {
  /** Nothing is made in a form that no one hears. */
  hears(form: "message" | "ump", asItCame: boolean): boolean;
  message?(message: MidiMessage, bytes: Uint8Array, time: number, asItCame: boolean): void;
  ump?(message: UmpMessage, words: Uint32Array, time: number, asItCame: boolean): void;
  /** Gets the messages of endpoint discovery, whatever it `hears`. */
  discovery?(message: UmpMessage): void;
}

/** Gives what comes off the ring for one endpoint to its receivers, in the forms that they want. */
export class Arrivals {
  /** Replaced, never changed, so a receiver may leave while it is being called. */
  receivers: readonly Receiver[] = [];
  readonly #onUntranslated: (head: number, packets: number) => void;
  #time = 0;
  #toMidi1: ToMidi1 | undefined;
  readonly #asItCame: UmpSink = { packet: (word0, word1) => this.#packet(true, word0, word1, 0, 0) };
  readonly #fromBytes: UmpSink = { packet: (word0, word1) => this.#packet(false, word0, word1, 0, 0) };

  /** `onUntranslated` hears of the packets that were lost to receivers who take only messages. */
  constructor(onUntranslated: (head: number, packets: number) => void) {
    this.#onUntranslated = onUntranslated;
  }

  deliver({ kind, flags, word, word1, word2, word3, bytes, group, time }: Message): void {
    this.#time = time;
    if (kind === Kind.short) {
      this.#packet(false, packetFromWord(0, word), 0, 0, 0);
      this.#short(word, true);
    } else if (kind === Kind.sysex) {
      const isBytes = group === 0;
      if (this.#isHeard("ump", !isBytes))
        cutSysex7(group, bytes, bytes.length, isBytes ? this.#fromBytes : this.#asItCame);
      // Shared bytes may still be on their way through a thru connection, and the app may change what it gets.
      if (this.#isHeard("message", isBytes)) this.#sysex(flags & Flag.shared ? new Uint8Array(bytes) : bytes, isBytes);
    } else {
      this.#packet(true, word, word1, word2, word3);
      this.#toMidi1 ??= this.#newTranslator();
      this.#toMidi1.packet(word, word1);
      if (!isDiscovery(word)) return;
      const message = decodePacket(packetWords(word, word1, word2, word3));
      for (const receiver of this.receivers) receiver.discovery?.(message);
    }
  }

  #packet(asItCame: boolean, word0: number, word1: number, word2: number, word3: number): void {
    if (!this.#isHeard("ump", asItCame)) return;
    const words = packetWords(word0, word1, word2, word3);
    const message = decodePacket(words);
    for (const receiver of this.receivers) {
      if (receiver.hears("ump", asItCame)) receiver.ump?.(message, words, this.#time, asItCame);
    }
  }

  #short(word: number, asItCame: boolean): void {
    if (this.#isHeard("message", asItCame)) this.#message(messageFromWord(word), wordToBytes(word), asItCame);
  }

  #sysex(bytes: Uint8Array, asItCame: boolean): void {
    this.#message(sysexFromWire(bytes), bytes, asItCame);
  }

  #message(message: MidiMessage, bytes: Uint8Array, asItCame: boolean): void {
    for (const receiver of this.receivers) {
      if (receiver.hears("message", asItCame)) receiver.message?.(message, bytes, this.#time, asItCame);
    }
  }

  #isHeard(form: "message" | "ump", asItCame: boolean): boolean {
    const { receivers } = this;
    for (let index = 0; index < receivers.length; index++) if (receivers[index]!.hears(form, asItCame)) return true;
    return false;
  }

  #newTranslator(): ToMidi1 {
    const sysex = (bytes: Uint8Array, length: number): void => this.#sysex(bytes.slice(0, length), false);
    return new ToMidi1({
      short: (word) => this.#short(word, false),
      sysex,
      truncatedSysex: sysex,
      untranslated: (head, packets) => {
        // Those without a group are about the connection, and no part of the music.
        const isLost = hasGroup(head) && this.#isHeard("message", false) && !this.#isHeard("ump", true);
        if (isLost) this.#onUntranslated(head, packets);
      },
    });
  }
}
