import { Controller } from "../../../src/message/controller-numbers.js";
import { isMidi2, isPacket, shortOf } from "../../../src/message/ump/either.js";
import { CENTRE_32, groupOf, Opcode, opcodeOf, packetFromWord } from "../../../src/message/ump/packet.js";
import { data1Of, packWord, Status, statusOf } from "../../../src/message/word.js";
import { beginsHold, holdOf, isPedal } from "../../../src/protocol/holds.js";
import type { PortState } from "../../../src/sequence/packet-chase/port-state.js";

const BEND_CENTRE = 64;

/**
 * The controls that spring back when a musician lets go: bend, modulation, pressure, and a pedal that is part of the
 * way down. Each is known by the word that puts it at rest, in its own protocol. For words and values, see `either.ts`.
 */
export class Hands {
  /** Whether each control that has been touched is away from rest. */
  readonly #moved = new Map<number, boolean>();

  /** Takes any short message or voice packet that is sent. */
  follow(word: number, value: number): void {
    const rest = restOf(word);
    if (rest !== 0 && (!isRest(word, value) || this.#moved.has(rest))) this.#moved.set(rest, isMoved(word, value));
  }

  /** Takes a message that is not sent, so that `returning` will look at its control. */
  touch(word: number): void {
    if (!this.#moved.has(restOf(word))) this.#moved.set(restOf(word), false);
  }

  isAtRest(rest: number): boolean {
    return this.#moved.get(rest) === false;
  }

  isAway(rest: number): boolean {
    return this.#moved.get(rest) === true;
  }

  /** The words that put all at rest. With `inDoubt`, the latest that were sent may never have gone out. */
  lettingGo(inDoubt: boolean): number[] {
    const mayBeMoved = (rest: number): boolean => inDoubt && holdOf(shortOf(rest, 0)) < 0;
    return [...this.#moved].filter(([rest, moved]) => moved || mayBeMoved(rest)).map(([rest]) => rest);
  }

  /** The messages that put the hands back where `state` has them. Key pressure ended with its note. */
  returning(state: PortState): (readonly [word: number, value: number])[] {
    // An MSB goes before its LSB.
    const rests = [...this.#moved.keys()].filter((rest) => !isKeyPressure(rest) && !isFoot(rest)).sort((a, b) => a - b);
    return rests.flatMap((rest) => {
      const message = state.inForce(rest);
      return message && isMoved(...message) ? [message] : [];
    });
  }
}

/** The word that puts the same control at rest, or 0 if it is not one that springs back. */
export function restOf(word: number): number {
  if (!isPacket(word)) return restOfShort(word);
  if (isMidi2(word) && opcodeOf(word) === Opcode.perNotePitchBend) return word & ~0xff;
  const rest = restOfShort(shortOf(word, 0));
  if (rest === 0) return 0;
  return isMidi2(word) ? (word & ~0xffff) | (data1Of(rest) << 8) : packetFromWord(groupOf(word), rest);
}

/** The value that goes with such a word. */
export function restValueOf(rest: number): number {
  const isBend = isMidi2(rest) && (opcodeOf(rest) === Opcode.pitchBend || opcodeOf(rest) === Opcode.perNotePitchBend);
  return isBend ? CENTRE_32 : 0;
}

export function isRest(word: number, value: number): boolean {
  return word === restOf(word) && value >>> 0 === restValueOf(word);
}

export function isKeyPressure(word: number): boolean {
  return (shortOf(word, 0) & 0xf0) === Status.polyPressure;
}

export function isFoot(word: number): boolean {
  return isPedal(holdOf(shortOf(word, 0)));
}

function restOfShort(word: number): number {
  const status = statusOf(word);
  switch (word & 0xf0) {
    case Status.pitchBend:
      return packWord(status, 0, BEND_CENTRE);
    case Status.channelPressure:
      return status;
    case Status.polyPressure:
      return packWord(status, data1Of(word));
    case Status.controlChange: {
      const isWheel = data1Of(word) === Controller.modulation || data1Of(word) === Controller.modulationLsb;
      return isWheel || isPedal(holdOf(word)) ? packWord(status, data1Of(word)) : 0;
    }
    default:
      return 0;
  }
}

/** A pedal that is all the way down is a hold, and is released with the notes. */
function isMoved(word: number, value: number): boolean {
  return !isRest(word, value) && !(isFoot(word) && beginsHold(shortOf(word, value)));
}
