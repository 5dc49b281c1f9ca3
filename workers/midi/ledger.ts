import { channelOf, data1Of, Status, statusOf } from "../../src/message/word";
import { beginsHold, channelOfHold, HOLDS, holdOf, isPedal, releaseWord } from "../../src/protocol/holds";

/** Note-ons remembered for one pitch. Drum tracks may never send a note-off, so the oldest is forgotten. */
const DEPTH = 4;
/** In place of an owner: a note that was released, whose note-off would have cut someone else's. */
const WAITING = -1;

const ALL_SOUND_OFF = 120;
const RESET_ALL_CONTROLLERS = 121;
const ALL_NOTES_OFF = 123;

/**
 * What is sounding on one destination and who began it, from the messages that were really written.
 * Releasing a note that another owner also holds waits for that owner's note-off. Then both go out, because some
 * synths want one for each note-on.
 */
export class Ledger {
  /** Note-offs and pedal-ups that the caller must now write, and remove. They are already accounted for. */
  readonly owed: number[] = [];
  /** For each hold, oldest first. */
  readonly #owners = new Int32Array(HOLDS * DEPTH);
  readonly #depths = new Uint8Array(HOLDS);
  /** For each hold: how many of its oldest entries a note-off has passed, and so on most synths are silent. */
  readonly #cut = new Uint8Array(HOLDS);

  /** Call for every short message that was written. */
  observe(word: number, owner: number): void {
    const hold = holdOf(word);
    if (hold < 0) this.#observeReset(word);
    else if (beginsHold(word)) this.#begin(hold, owner);
    else if (isPedal(hold)) this.#forget(hold);
    else if (this.#depths[hold]! > 0) this.#end(hold, Math.max(0, this.#find(hold, owner)));
  }

  /** Ends one note or pedal that `word` names, if `owner` holds it. */
  release(word: number, owner: number): void {
    this.#release(holdOf(word), owner);
  }

  releaseAll(owner: number): void {
    for (let hold = 0; hold < HOLDS; hold++) while (this.#depths[hold]! > 0 && this.#release(hold, owner));
  }

  releaseEverything(): void {
    for (let hold = 0; hold < HOLDS; hold++) {
      const count = isPedal(hold) ? Math.min(1, this.#depths[hold]!) : this.#depths[hold]!;
      for (let entry = 0; entry < count; entry++) this.owed.push(releaseWord(hold));
      this.#forget(hold);
    }
  }

  #release(hold: number, owner: number): boolean {
    const entry = this.#find(hold, owner);
    if (entry < 0) return false;
    if (isPedal(hold)) {
      this.#remove(hold, entry);
      if (this.#depths[hold] === 0) this.owed.push(releaseWord(hold));
    } else if (this.#soundsForAnother(hold, entry)) {
      this.#owners[hold * DEPTH + entry] = WAITING;
    } else {
      this.owed.push(releaseWord(hold));
      this.#end(hold, entry);
    }
    return true;
  }

  #soundsForAnother(hold: number, except: number): boolean {
    for (let entry = this.#cut[hold]!; entry < this.#depths[hold]!; entry++) {
      if (entry !== except && this.#owners[hold * DEPTH + entry] !== WAITING) return true;
    }
    return false;
  }

  #begin(hold: number, owner: number): void {
    if (isPedal(hold) && this.#find(hold, owner) >= 0) return;
    if (this.#depths[hold] === DEPTH) this.#remove(hold, 0);
    this.#owners[hold * DEPTH + this.#depths[hold]!++] = owner;
  }

  /** A note-off is on the wire, so those that were waiting can no longer cut anything. */
  #end(hold: number, entry: number): void {
    this.#remove(hold, entry);
    for (let waiting = this.#find(hold, WAITING); waiting >= 0; waiting = this.#find(hold, WAITING)) {
      this.#remove(hold, waiting);
      this.owed.push(releaseWord(hold));
    }
    this.#cut[hold] = this.#depths[hold]!;
  }

  #observeReset(word: number): void {
    const controller = (word & 0xf0) === Status.controlChange ? data1Of(word) : -1;
    const everything = statusOf(word) === Status.reset;
    const notes = controller === ALL_SOUND_OFF || controller >= ALL_NOTES_OFF;
    if (!everything && !notes && controller !== RESET_ALL_CONTROLLERS) return;
    for (let hold = 0; hold < HOLDS; hold++) {
      if (everything || (channelOfHold(hold) === channelOf(word) && isPedal(hold) !== notes)) this.#forget(hold);
    }
  }

  #find(hold: number, owner: number): number {
    for (let entry = 0; entry < this.#depths[hold]!; entry++) {
      if (this.#owners[hold * DEPTH + entry] === owner) return entry;
    }
    return -1;
  }

  #remove(hold: number, entry: number): void {
    const last = hold * DEPTH + --this.#depths[hold]!;
    for (let at = hold * DEPTH + entry; at < last; at++) this.#owners[at] = this.#owners[at + 1]!;
    if (entry < this.#cut[hold]!) this.#cut[hold]!--;
  }

  #forget(hold: number): void {
    this.#depths[hold] = this.#cut[hold] = 0;
  }
}
