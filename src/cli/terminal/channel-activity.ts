import type { MidiMessage } from "../../index.js";

/** How long the meter of a note at full velocity takes to fall. */
const FALL_MS = 600;
/** A meter falls no further than this while its channel sounds. */
const SOUNDING_LEVEL = 0.25;
const SUSTAIN = 64;
/** It and all after it but two end the notes. */
const ALL_SOUND_OFF = 120;
const RESET_ALL_CONTROLLERS = 121;
const LOCAL_CONTROL = 122;

/** What one channel is playing, going by the messages that were sent on it. */
export class ChannelActivity {
  program = 0;
  hasPlayed = false;
  /** For each sounding note, whether its key is still down. */
  readonly #sounding = new Map<number, boolean>();
  #isPedalDown = false;
  #quietAt = 0;

  get notes(): number[] {
    return [...this.#sounding.keys()].sort((a, b) => a - b);
  }

  /** From 0 to 1. */
  levelAt(now: number): number {
    return Math.min(1, Math.max(this.#sounding.size > 0 ? SOUNDING_LEVEL : 0, (this.#quietAt - now) / FALL_MS));
  }

  sent(message: MidiMessage, time: number): void {
    if (message.type === "noteOn" && message.velocity > 0) {
      this.hasPlayed = true;
      this.#sounding.set(message.note, true);
      this.#quietAt = Math.max(this.#quietAt, time + (message.velocity / 127) * FALL_MS);
    } else if (message.type === "noteOn" || message.type === "noteOff") {
      if (this.#isPedalDown && this.#sounding.has(message.note)) this.#sounding.set(message.note, false);
      else this.#sounding.delete(message.note);
    } else if (message.type === "programChange") {
      this.program = message.program;
    } else if (message.type === "controlChange") {
      const { controller, value } = message;
      if (controller === SUSTAIN) this.#setPedal(value >= 64);
      else if (controller === RESET_ALL_CONTROLLERS) this.#setPedal(false);
      else if (controller >= ALL_SOUND_OFF && controller !== LOCAL_CONTROL) this.#sounding.clear();
    }
  }

  #setPedal(isDown: boolean): void {
    this.#isPedalDown = isDown;
    if (!isDown) for (const [note, isKeyDown] of this.#sounding) if (!isKeyDown) this.#sounding.delete(note);
  }
}
