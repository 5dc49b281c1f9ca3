import { Controller } from "../../../src/message/controller-numbers";
import { channelOf, data1Of, data2Of, packWord, Status, statusOf } from "../../../src/message/word";
import { beginsHold, holdOf, isPedal } from "../../../src/protocol/holds";
import { Slot } from "../../../src/sequence/chase/channel-settings";
import type { SynthState } from "../../../src/sequence/chase/synth-state";

const BEND_CENTRE = 64;

/**
 * The controls that spring back when a musician lets go: bend, modulation, pressure, and a pedal that is part of the
 * way down. Each is known by the message that puts it at rest.
 */
export class Hands {
  /** Whether each control that has been touched is away from rest. */
  readonly #moved = new Map<number, boolean>();

  /** Takes any short message that is sent. */
  follow(word: number): void {
    const rest = restOf(word);
    if (rest !== 0 && (word !== rest || this.#moved.has(rest))) this.#moved.set(rest, isMoved(word));
  }

  /** Takes a message that is not sent, so that `returning` will look at its control. */
  touch(word: number): void {
    if (!this.#moved.has(restOf(word))) this.#moved.set(restOf(word), false);
  }

  isAtRest(rest: number): boolean {
    return this.#moved.get(rest) === false;
  }

  /** The messages that put all at rest. With `inDoubt`, the latest that were sent may never have gone out. */
  lettingGo(inDoubt: boolean): number[] {
    return [...this.#moved].filter(([rest, moved]) => moved || (inDoubt && holdOf(rest) < 0)).map(([rest]) => rest);
  }

  /** The messages that put the controls back where `state` has them. Key pressure ended with its note. */
  returning(state: SynthState): number[] {
    // An MSB goes before its LSB.
    const rests = [...this.#moved.keys()].filter((rest) => !isKeyPressure(rest)).sort((a, b) => a - b);
    return rests.map((rest) => wordIn(state, rest)).filter(isMoved);
  }
}

/** The message that puts the same control at rest, or 0 if it is not one that springs back. */
export function restOf(word: number): number {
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

export function isKeyPressure(word: number): boolean {
  return (word & 0xf0) === Status.polyPressure;
}

/** A pedal that is all the way down is a hold, and is released with the notes. */
function isMoved(word: number): boolean {
  return word !== restOf(word) && !(isPedal(holdOf(word)) && beginsHold(word));
}

function wordIn(state: SynthState, rest: number): number {
  const [status, channel] = [statusOf(rest), channelOf(rest)];
  if ((rest & 0xf0) === Status.controlChange) return rest | packWord(0, 0, state.inForce(channel, data1Of(rest)) ?? 0);
  const value = state.inForce(channel, data2Of(rest) === BEND_CENTRE ? Slot.bend : Slot.pressure);
  return value === undefined ? rest : packWord(status, value & 0x7f, value >> 7);
}
