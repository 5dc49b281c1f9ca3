import { data2Of } from "../../src/message/word.js";
import { isPedal, markHold } from "../../src/protocol/holds.js";
import { Flag, type Message } from "../../src/ring/message.js";

/**
 * Halves that may wait for their other half: `DEPTH` on every key, and up to `MAX_DEPTH` while the stream has fewer
 * than `MAX_HALVES`. Further ones go without an identity.
 */
const DEPTH = 32;
const MAX_DEPTH = 1024;
const MAX_HALVES = 16_384;
const REMEMBERED_ABORTS = 64;

let lastNoteId = 0;

/** Ids wrap round, and are never 0. */
export function newNoteId(): number {
  lastNoteId = (lastNoteId + 1) | 0 || 1;
  return lastNoteId;
}

/** A beginning whose end has not been sent, or an end that was sent ahead of its beginning. */
interface Half {
  id: number;
  time: number;
  /** Of a pedal press, the time of its last value. An end that comes before that is not its end. */
  lastTime: number;
  part: number;
  /** False once the note is known to be over, or never to sound. */
  live: boolean;
  /** An end that has gone on to the MIDI worker. */
  hasLeft: boolean;
  /** Of a beginning that borrows: the time of its earliest stand-in, at first Infinity. Of any other half, -Infinity. */
  endsBy: number;
  /** It borrows, and was sent with an end just before it: the two have split a queued note. */
  splits: boolean;
}

/** One pitch or pedal of one channel. */
class Key {
  readonly beginnings: Half[] = [];
  readonly ends: Half[] = [];
  /** Beginnings, and ends sent ahead of theirs, for which there was no room. Their other halves go without too. */
  anonymous = 0;
  anonymousEnds = 0;
  wasPressed = false;
  /** The time of its latest end, and of the latest that its sender may still count on. A panic puts that in doubt. */
  lastEndTime = -Infinity;
  trustedEndTime = -Infinity;
}

/**
 * Gives each note and pedal press of one stream an identity, and each end the identity of what it ends.
 * It takes messages in the order in which they were sent, which need not be the order of their times.
 *
 * A beginning that is sent into the middle of a queued note, and gets no end of its own, *borrows* that note's end. Since
 * an end writes nothing once its own note is over, a *stand-in* for the borrower follows it.
 */
export class NotePairing {
  readonly #keys = new Map<number, Key>();
  readonly #spare: Half[] = [];
  /** By part: when its signal was aborted. */
  readonly #abortedAt = new Map<number, number>();
  readonly #onLateClaim: (note: number) => void;
  readonly #joinsMidway: boolean;
  #waitingEnds = 0;
  #halves = 0;
  #borrowers = 0;

  /**
   * `onLateClaim` is called when a beginning claims an end that has already left. A stream that `joinsMidway` may
   * begin while its sender's pedal is down, as when a destination is connected during a song.
   */
  constructor(joinsMidway: boolean, onLateClaim: (note: number) => void) {
    this.#joinsMidway = joinsMidway;
    this.#onLateClaim = onLateClaim;
  }

  get hasBorrowers(): boolean {
    return this.#borrowers > 0;
  }

  /** `now` is the time of a message that is due now. A message that has an identity keeps it. */
  identify(message: Message, now: number): void {
    const hold = markHold(message);
    if (hold < 0 || message.note !== 0) return;
    const key = this.#keys.get(hold) ?? this.#keys.set(hold, new Key()).get(hold)!;
    key.wasPressed ||= this.#joinsMidway;
    if (isPedal(hold) && data2Of(message.shortForm) > 0) this.#forgetLiftedPresses(key, message.time);
    if (message.flags & Flag.begins) this.#begin(key, isPedal(hold), message, now);
    else this.#end(key, isPedal(hold), message, now);
  }

  /**
   * Call as an end leaves the scheduler. If no beginning has claimed it, it settles for one under another signal, and
   * the result is true.
   */
  seeOff(message: Message): boolean {
    if (this.#waitingEnds === 0) return false;
    const hold = markHold(message);
    const key = this.#keys.get(hold);
    const index = key ? indexOfId(key.ends, message.note) : -1;
    if (!key || index < 0) return false;
    const end = key.ends[index]!;
    const beginning = this.#likeliest(key.beginnings, end, (message.flags & Flag.withdrawn) === 0);
    this.#waitingEnds--;
    end.hasLeft = true;
    if (beginning >= 0) this.#pair(key, beginning, message);
    else message.flags |= Flag.unclaimed | yieldingOf(key, isPedal(hold), message);
    if (beginning >= 0 || message.flags & Flag.withdrawn) this.#remove(key.ends, index);
    return beginning >= 0;
  }

  /**
   * Takes a copy of any message that has left. If that was an end which a further beginning borrows, it makes the copy
   * a stand-in for that one, and the result is true. Only a split makes sure that a withdrawn end was meant for it.
   */
  makeStandIn(message: Message): boolean {
    const hold = markHold(message);
    const { time, flags } = message;
    const key = flags & Flag.ends ? this.#keys.get(hold) : undefined;
    for (let index = 0; key && index < key.beginnings.length; index++) {
      const half = key.beginnings[index]!;
      if (time <= half.lastTime || time >= half.endsBy || (flags & Flag.withdrawn && !half.splits)) continue;
      half.endsBy = time;
      message.note = half.id;
      message.ticket = 0;
      message.flags = (flags & ~(Flag.unclaimed | Flag.yields)) | Flag.standIn;
      return true;
    }
    return false;
  }

  /** The notes of `part` that were due after `time` will not sound. */
  aborted(part: number, time: number): void {
    // Spread over that many aborts, the walk costs each of them one step.
    if (this.#abortedAt.size >= Math.max(REMEMBERED_ABORTS, this.#halves)) {
      for (const half of this.#beginnings()) half.live = this.#isLive(half);
      this.#abortedAt.clear();
    }
    this.#abortedAt.set(part, time);
  }

  /** The notes that began by `time` are over. */
  released(time: number): void {
    for (const half of this.#beginnings()) if (half.time <= time) half.live = false;
    for (const key of this.#keys.values()) key.trustedEndTime = -Infinity;
  }

  /** All that was due after `time` is gone. */
  cleared(time: number): void {
    for (const half of this.#beginnings()) if (half.time > time) half.live = false;
    for (const key of this.#keys.values()) {
      this.#halves -= key.ends.length;
      key.ends.length = key.anonymous = key.anonymousEnds = 0;
      key.lastEndTime = key.trustedEndTime = -Infinity;
    }
    this.#waitingEnds = 0;
  }

  /** The notes that began by `time` count as `byMs` earlier. */
  backdate(time: number, byMs: number): void {
    for (const half of this.#beginnings()) {
      if (half.time <= time) half.time -= byMs;
      if (half.lastTime <= time) half.lastTime -= byMs;
    }
  }

  #begin(key: Key, pedal: boolean, message: Message, now: number): void {
    const { beginnings, ends } = key;
    key.wasPressed = true;
    const press = pedal ? beginnings[this.#likeliest(beginnings, message, false)] : undefined;
    if (press?.part === message.part && this.#isLive(press)) {
      press.lastTime = Math.max(press.lastTime, message.time);
      message.note = press.id;
      message.flags |= Flag.continues;
      if (message.time < key.trustedEndTime) this.#borrow(press, followsEnd(key, message));
      return;
    }
    const claimed = ends.length > 0 ? this.#firstEndAfter(ends, message) : -1;
    if (claimed >= 0) {
      message.note = ends[claimed]!.id;
      if (ends[claimed]!.hasLeft) this.#onLateClaim(message.note);
      else this.#waitingEnds--;
      this.#remove(ends, claimed);
      return;
    }
    // Drum pads may never send a note-off.
    while (beginnings.length >= DEPTH && (beginnings[0]!.time <= now || !this.#isLive(beginnings[0]!))) {
      this.#remove(beginnings, 0);
    }
    if (key.anonymousEnds > 0) {
      key.anonymousEnds--;
    } else if (this.#hasRoom(beginnings)) {
      const half = this.#add(beginnings, message);
      if (half.time < key.trustedEndTime) this.#borrow(half, followsEnd(key, message));
    } else {
      key.anonymous++;
    }
  }

  #end(key: Key, pedal: boolean, message: Message, now: number): void {
    const { beginnings, ends } = key;
    const index = this.#likeliest(beginnings, message);
    while (ends.length > 0 && ends[0]!.hasLeft && ends[0]!.time <= now) this.#remove(ends, 0);
    if (index >= 0) {
      this.#pair(key, index, message);
    } else if (key.anonymous === 0 && message.time > now && this.#hasRoom(ends)) {
      this.#waitingEnds++;
      this.#add(ends, message);
    } else {
      if (key.anonymous > 0) key.anonymous--;
      else if (message.time > now && !pedal) key.anonymousEnds++;
      message.flags |= yieldingOf(key, pedal, message);
    }
    if (index < 0 && message.time < key.lastEndTime) this.#noticeSplit(key, message);
    if (message.time > key.lastEndTime) key.lastEndTime = message.time;
    if (message.time > key.trustedEndTime) key.trustedEndTime = message.time;
  }

  /** An end without a beginning, ahead of a queued one, shows that the sender still counts on that. */
  #noticeSplit(key: Key, { time, part }: Message): void {
    key.trustedEndTime = key.lastEndTime;
    for (let index = 0; index < key.beginnings.length; index++) {
      const half = key.beginnings[index]!;
      if (half.lastTime >= time && half.lastTime < key.lastEndTime) this.#borrow(half, half.part === part);
    }
  }

  #borrow(half: Half, splits: boolean): void {
    if (half.endsBy === -Infinity) this.#borrowers++;
    half.endsBy = Infinity;
    half.splits ||= splits;
  }

  #pair({ beginnings }: Key, index: number, end: Message): void {
    end.note = beginnings[index]!.id;
    this.#remove(beginnings, index);
  }

  /**
   * The beginning that `message` most likely belongs to, or -1. Sharing a signal is the best evidence. Otherwise a
   * note that sounds comes before one that is over, so that a wrong guess ends a note early and never sticks it.
   * A press matches only `afterLastValue`, unless that is false.
   */
  #likeliest(beginnings: readonly Half[], { time, part }: Pick<Half, "time" | "part">, afterLastValue = true): number {
    let best = -1;
    let bestRank = -1;
    for (let index = 0; index < beginnings.length; index++) {
      const half = beginnings[index]!;
      if ((afterLastValue ? half.lastTime : half.time) > time) continue;
      const rank = (half.part !== part ? 0 : part === 0 ? 1 : 4) + (this.#isLive(half) ? 2 : 0);
      if (rank < bestRank || (rank === bestRank && half.time < beginnings[best]!.time)) continue;
      best = index;
      bestRank = rank;
    }
    return best;
  }

  /** A beginning under a signal claims only an end under the same one, since its own may be yet to come. */
  #firstEndAfter(ends: readonly Half[], { time, part }: Message): number {
    let first = -1;
    for (let index = 0; index < ends.length; index++) {
      const end = ends[index]!;
      if (end.time <= time || (part !== 0 && end.part !== part) || !this.#isLive(end)) continue;
      if (first < 0 || end.time < ends[first]!.time) first = index;
    }
    return first;
  }

  #isLive({ live, part, time }: Half): boolean {
    return live && (part === 0 || time <= (this.#abortedAt.get(part) ?? Infinity));
  }

  /** Otherwise such a press would take a later value for its end, and the pedal would stay part of the way down. */
  #forgetLiftedPresses({ beginnings }: Key, time: number): void {
    for (let index = beginnings.length - 1; index >= 0; index--) {
      if (!beginnings[index]!.live && beginnings[index]!.time <= time) this.#remove(beginnings, index);
    }
  }

  *#beginnings(): Generator<Half> {
    for (const key of this.#keys.values()) yield* key.beginnings;
  }

  #hasRoom({ length }: readonly Half[]): boolean {
    return length < DEPTH || (length < MAX_DEPTH && this.#halves < MAX_HALVES);
  }

  #add(halves: Half[], message: Message): Half {
    const half = this.#spare.pop() ?? newHalf();
    half.id = message.note = newNoteId();
    half.time = half.lastTime = message.time;
    half.part = message.part;
    half.live = true;
    half.hasLeft = half.splits = false;
    half.endsBy = -Infinity;
    halves.push(half);
    this.#halves++;
    return half;
  }

  #remove(halves: Half[], index: number): void {
    if (halves[index]!.endsBy > -Infinity) this.#borrowers--;
    this.#spare.push(halves[index]!);
    for (let at = index; at < halves.length - 1; at++) halves[at] = halves[at + 1]!;
    halves.pop();
    this.#halves--;
  }
}

function newHalf(): Half {
  return { id: 0, time: 0, lastTime: 0, part: 0, live: true, hasLeft: false, endsBy: -Infinity, splits: false };
}

/** Whether an end that no beginning has claimed comes before it, under the same signal. */
function followsEnd({ ends }: Key, { time, part }: Message): boolean {
  for (let index = 0; index < ends.length; index++)
    if (ends[index]!.part === part && ends[index]!.time <= time) return true;
  return false;
}

function indexOfId(halves: readonly Half[], id: number): number {
  for (let index = 0; index < halves.length; index++) if (halves[index]!.id === id) return index;
  return -1;
}

/** A continuous pedal sends many values on its way up and down. Those must not lift another sender's press. */
function yieldingOf({ wasPressed }: Key, pedal: boolean, message: Message): number {
  return pedal && (wasPressed || data2Of(message.shortForm) > 0) ? Flag.yields : 0;
}
