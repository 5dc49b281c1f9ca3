import { type MpeZone, membersOf } from "./zone.js";

class Member {
  readonly channel: number;
  /** Notes that have begun here and have no end yet. */
  open = 0;
  lastNote = -1;
  /** When the last of its notes ends. */
  freeAt = -Infinity;
  /** Orders the members by when each was last taken or given back. */
  turn = 0;

  constructor(channel: number) {
    this.channel = channel;
  }
}

/** Chooses a member channel for each note. Times are on any one clock, and may lie ahead. Allocates nothing. */
export class ChannelAllotment {
  readonly #members: readonly Member[];
  #turns = 0;

  constructor(zone: MpeZone) {
    this.#members = membersOf(zone).map((channel) => new Member(channel));
  }

  /**
   * A free channel that last played this note, so that the note takes over from its own tail; else the one that has
   * been free longest, so that other tails ring on; else a busy one, whose notes then share their controls.
   */
  take(note: number, time: number): number {
    let best = this.#members[0]!;
    for (let i = 1; i < this.#members.length; i++) {
      const member = this.#members[i]!;
      if ((costOf(member, note, time) - costOf(best, note, time) || member.turn - best.turn) < 0) best = member;
    }
    best.open++;
    best.lastNote = note;
    best.turn = ++this.#turns;
    return best.channel;
  }

  giveBack(channel: number, time: number): void {
    const member = this.#members[Math.abs(channel - this.#members[0]!.channel)]!;
    member.open--;
    member.freeAt = Math.max(member.freeAt, time);
    member.turn = ++this.#turns;
  }
}

function costOf({ open, lastNote, freeAt }: Member, note: number, time: number): number {
  if (open === 0 && freeAt <= time) return lastNote === note ? 0 : 1;
  // Two equal notes on one channel would end each other. Otherwise: the fewest notes, and then the nearest.
  return lastNote === note ? 2 ** 30 + open : 128 * (open + 1) + Math.abs(lastNote - note);
}
