import { PEDALS } from "../../../src/protocol/holds";

/** In place of an identity: the note was never played, or is already released. */
export const UNHEARD = 0;
/** Notes of one pitch that may be unended at once. Drum tracks may never send a note-off. */
const DEPTH = 16;

/** The notes of one written pitch that have not ended, oldest first. */
class Key {
  /** Their identities. */
  readonly notes: number[] = [];
  /** What each was transposed to. Its channel may have become drums since, or ceased to be. */
  readonly pitches: number[] = [];

  get isHeard(): boolean {
    for (let index = 0; index < this.notes.length; index++) if (this.notes[index] !== UNHEARD) return true;
    return false;
  }

  add(note: number, pitch: number): void {
    if (this.notes.length === DEPTH) this.removeOldest(1);
    this.notes.push(note);
    this.pitches.push(pitch);
  }

  removeOldest(count: number): void {
    removeFirst(this.notes, count);
    removeFirst(this.pitches, count);
  }
}

/** One channel of one track: the keys and pedals that it has down. */
export class Part {
  readonly track: number;
  readonly channel: number;
  /** By pitch as written. */
  readonly keys = new Map<number, Key>();
  /** A bit for each of `PEDALS` that it has pressed and not lifted. */
  pedals = 0;

  constructor(track: number, channel: number) {
    this.track = track;
    this.channel = channel;
  }

  keyOf(pitch: number): Key {
    return this.keys.get(pitch) ?? this.keys.set(pitch, new Key()).get(pitch)!;
  }

  movePedal(controller: number, down: boolean): void {
    this.pedals = down ? this.pedals | bitOf(controller) : this.pedals & ~bitOf(controller);
  }

  isPressing(controller: number): boolean {
    return (this.pedals & bitOf(controller)) !== 0;
  }

  clear(): void {
    for (const key of this.keys.values()) key.removeOldest(key.notes.length);
    this.pedals = 0;
  }

  /** Takes over another's pedals and unended notes, none of which is heard. */
  copyFrom(other: Part): this {
    for (const [pitch, { notes }] of other.keys) for (const _ of notes) this.keyOf(pitch).add(UNHEARD, pitch);
    this.pedals = other.pedals;
    return this;
  }
}

function bitOf(controller: number): number {
  return 1 << PEDALS.indexOf(controller);
}

/** Unlike `shift` and `splice`, it leaves the array its room, so the next note allocates nothing. */
function removeFirst(values: number[], count: number): void {
  for (let index = count; index < values.length; index++) values[index - count] = values[index]!;
  for (let left = count; left > 0; left--) values.pop();
}
