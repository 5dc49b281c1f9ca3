import { numberOf, shortOf } from "../../../src/message/ump/either.js";
import { beginsHold, PEDALS } from "../../../src/protocol/holds.js";
import { isRest } from "./hands.js";

/** How far a pedal is pressed. */
export const Foot = { off: 0, half: 1, down: 2 } as const;

/** In place of an identity: the note was never played, or is already released. */
export const UNHEARD = 0;
/** Notes of one pitch that may be unended at once. Drum tracks may never send a note-off. */
const DEPTH = 16;

/** The notes of one written pitch that have not ended, oldest first. */
class Key {
  /** Their identities. */
  readonly notes: number[] = [];
  /** The word that ends each, at the pitch that it was given. Its channel may have become drums since, or ceased to be. */
  readonly releases: number[] = [];

  get isHeard(): boolean {
    for (let index = 0; index < this.notes.length; index++) if (this.notes[index] !== UNHEARD) return true;
    return false;
  }

  add(note: number, release: number): void {
    if (this.notes.length === DEPTH) this.removeOldest(1);
    this.notes.push(note);
    this.releases.push(release);
  }

  removeOldest(count: number): void {
    removeFirst(this.notes, count);
    removeFirst(this.releases, count);
  }
}

/** One channel of one track: the keys and pedals that it has down. */
export class Part {
  readonly track: number;
  /** Its group times 16, plus its channel. */
  readonly address: number;
  /** By pitch as written. */
  readonly keys = new Map<number, Key>();
  /** For each of `PEDALS`: this part's last move of it. For words and values, see `either.ts`. */
  readonly pedals = PEDALS.map(() => ({ foot: Foot.off as number, word: 0, value: 0 }));

  constructor(track: number, address: number) {
    this.track = track;
    this.address = address;
  }

  keyOf(pitch: number): Key {
    return this.keys.get(pitch) ?? this.keys.set(pitch, new Key()).get(pitch)!;
  }

  movePedal(word: number, value: number): void {
    const pedal = this.pedals[PEDALS.indexOf(numberOf(word))]!;
    pedal.foot = beginsHold(shortOf(word, value)) ? Foot.down : isRest(word, value) ? Foot.off : Foot.half;
    pedal.word = word;
    pedal.value = value;
  }

  footOn(controller: number): number {
    return this.pedals[PEDALS.indexOf(controller)]!.foot;
  }

  takeFeetOff(): void {
    for (const pedal of this.pedals) pedal.foot = Foot.off;
  }

  clear(): void {
    for (const key of this.keys.values()) key.removeOldest(key.notes.length);
    this.takeFeetOff();
  }

  /** Takes over another's pedals and unended notes, none of which is heard. */
  copyFrom(other: Part): this {
    for (const [pitch, { notes }] of other.keys) for (const _ of notes) this.keyOf(pitch).add(UNHEARD, 0);
    for (let index = 0; index < PEDALS.length; index++) Object.assign(this.pedals[index]!, other.pedals[index]);
    return this;
  }
}

/** Unlike `shift` and `splice`, it leaves the array its room, so the next note allocates nothing. */
function removeFirst(values: number[], count: number): void {
  for (let index = count; index < values.length; index++) values[index - count] = values[index]!;
  for (let left = count; left > 0; left--) values.pop();
}
