// The reference model: what one synth must hear, given the calls that were made and their times.
// Threads race, so a time is a span [earliest, latest], and what a race may take away is `optional`.

/** For a message to cross all three threads. */
const LAG_MS = 3;
/** A player obeys after the last event that it has handed over, and needs some notice to start. */
const HAND_OVER_MS = 14;
export const NOTICE_MS = 10;
const PANIC_MS = 12;

export const PEDAL = "pedal";

/**
 * A sound is a note, a pedal press or, if it has no `end`, any other message. `key` says which pitch or pedal, and
 * `id` is the velocity or value by which the listener knows it.
 */
export class Model {
  sounds = [];
  #holdUps = [];
  #upsets = [];

  /** A port of bytes has one group, to which all come. */
  constructor(readonly groups = 1) {}

  /** By when something that is due at `time` must have happened. */
  deadline(time) {
    let busyUntil = -Infinity;
    for (const { from, durationMs } of this.#holdUps) {
      if (from > Math.max(time, busyUntil) + LAG_MS) break;
      busyUntil = Math.max(from, busyUntil) + durationMs + LAG_MS;
    }
    return Math.max(time, busyUntil) + LAG_MS;
  }

  mustBegin(sound) {
    return !sound.optional && !this.mayBeLost(sound);
  }

  mayBeLost({ start }) {
    return this.#upsets.some(({ from, to }) => start[0] <= this.deadline(to) && this.deadline(start[1]) >= from);
  }

  mayEndFrom(sound) {
    const upsets = this.#upsets.filter(({ to, ends }) => ends(sound) && sound.start[0] <= this.deadline(to));
    return Math.min(sound.end[0], ...upsets.map(({ from }) => from));
  }

  add(sound) {
    this.sounds.push(sound);
    return sound;
  }

  /** A thread is blocked, or the wire is taken. Those that overlap add up. */
  holdUp(from, durationMs) {
    this.#holdUps.push({ from, durationMs });
    this.#holdUps.sort((a, b) => a.from - b.from);
  }

  /** A stall, or an unplugged synth: what falls due may be lost, and the sounds that it `ends` may end. */
  upset(from, to, ends) {
    this.holdUp(from, to - from);
    this.#upsets.push({ from, to, ends });
  }

  /** An abort, a clear, a stop or a mute that takes effect within `when`: sounds end, or never begin. */
  withdraw(sounds, when) {
    for (const sound of sounds) {
      if (sound.start[0] > this.deadline(when[1])) sound.forbidden = true;
      if (this.deadline(sound.start[1]) >= when[0]) sound.optional = true;
      this.endBy(sound, when);
    }
  }

  /** As `withdraw`, but what is already due still begins. */
  close(sounds, now) {
    for (const sound of sounds) {
      if (sound.start[1] <= now) this.endBy(sound, [now, now]);
      else this.withdraw([sound], [now, now]);
    }
  }

  /** Ends all that has begun, and leaves alone all that is still to come. */
  panic(now) {
    for (const sound of this.sounds) {
      if (!sound.end || sound.start[0] > this.deadline(now)) continue;
      sound.optional = true;
      this.endBy(sound, [now, sound.heard || (sound.isSent && sound.start[1] <= now) ? now : Infinity]);
    }
    this.panickedAt = now;
    this.holdUp(now, this.groups * PANIC_MS);
  }

  /** A change of latency: what waits is written `byMs` earlier, unless it is already on its way. */
  advance(sounds, now, byMs) {
    const widen = ([earliest, latest]) => [
      earliest > now ? Math.max(now, earliest - Math.max(0, byMs)) : earliest,
      this.deadline(latest) >= now ? latest + Math.max(0, -byMs) : latest,
    ];
    for (const sound of sounds) {
      sound.start = widen(sound.start);
      sound.end &&= widen(sound.end);
      sound.ownEnd &&= widen(sound.ownEnd);
    }
    // What is sent next must not pass what is on its way.
    this.holdUp(now, HAND_OVER_MS);
  }

  endBy(sound, when) {
    sound.end &&= [Math.min(sound.end[0], when[0]), Math.min(sound.end[1], when[1])];
  }
}

/** A player of `notes`, each with a `track`, a `key`, an `id`, and its `ms` and `endMs` in the song. */
export class PlayerModel {
  #sounds = [];
  #muted = new Set();
  /** The position that it last went on from, and when position 0 then fell. While paused there is no origin. */
  #from = [0, 0];
  #origin;

  constructor(
    readonly model: Model,
    readonly notes,
    at,
    readonly form,
  ) {
    this.#play([at, at]);
  }

  seek(now, ms) {
    this.model.withdraw(this.#sounds, this.#soon(now));
    this.#from = [ms, ms];
    if (this.#origin) this.#play(this.#soon(now));
  }

  pause(now) {
    const [from, origin, when] = [this.#from, this.#origin, this.#soon(now)];
    this.model.withdraw(this.#sounds, when);
    if (origin) this.#from = [Math.max(from[0], when[0] - origin[1]), Math.max(from[1], when[1] - origin[0])];
    this.#origin = undefined;
  }

  resume(now) {
    if (!this.#origin) this.#play(this.#soon(now));
  }

  mute(now, track) {
    const ofTrack = (sound) => sound.track === track;
    if (this.#muted.delete(track)) return this.#expect(this.#soon(now), ofTrack, true);
    this.#muted.add(track);
    this.model.withdraw(this.#sounds.filter(ofTrack), this.#soon(now));
  }

  stop(now) {
    this.model.withdraw(this.#sounds, [now, now]);
    this.#origin = undefined;
  }

  /** After a stall, or when the synth is back, it presses its pedal again, perhaps just before an earlier command. */
  chase(now) {
    this.#expect(this.#soon(now), ({ key }) => key === PEDAL, true);
    for (const note of this.notes.filter(({ key }) => key === PEDAL)) {
      this.model.add({
        ...note,
        sender: this,
        start: this.#soon(now),
        end: this.#soon(now),
        optional: true,
        order: {},
      });
    }
  }

  #soon(now) {
    return [now, this.model.deadline(now) + HAND_OVER_MS + NOTICE_MS];
  }

  #play(when) {
    this.#origin = [when[0] - this.#from[1], when[1] - this.#from[0]];
    this.#expect(when, () => true, false);
  }

  /** A note that it comes in on half way stays silent, but a pedal is pressed. */
  #expect(when, matches, isUnderWay) {
    if (!this.#origin) return;
    const at = (ms) => this.#origin.map((origin, index) => Math.max(origin + ms, when[index]));
    const order = {};
    for (const note of this.notes.filter((note) => matches(note) && !this.#muted.has(note.track))) {
      const lastChanceMs = note.key === PEDAL ? note.endMs : note.ms;
      if (lastChanceMs < this.#from[0] || this.model.deadline(this.#origin[1] + lastChanceMs) < when[0]) continue;
      const optional = note.ms <= this.#from[1] || (isUnderWay && this.#origin[0] + note.ms <= when[1]);
      const start = at(note.ms);
      // The state of the position that it aims at is chased at once.
      if (note.key === PEDAL && start[0] <= when[1]) start[0] = when[0];
      const sound = { ...note, sender: this, start, end: at(note.endMs), optional, order, rank: [note.ms, 0] };
      this.#sounds.push(this.model.add(sound));
    }
  }
}
