import { Controller } from "../../src/message/controller-numbers.js";
import { isReset } from "../../src/message/reset.js";
import { addressOf, isMidi2, shortOf } from "../../src/message/ump/either.js";
import { GROUPS, hasGroup, packetFromWord } from "../../src/message/ump/packet.js";
import { channelOf, data1Of, data2Of, packWord, Status, statusOf } from "../../src/message/word.js";
import { channelOfHold, HOLDS, holdOf, isPedal, releaseOf, releaseValue } from "../../src/protocol/holds.js";
import { Flag, Kind, Message } from "../../src/ring/message.js";
import { EndList, kindOfWord } from "./end-list.js";
import { type Key, type Note, needsEnd } from "./key.js";
import { KeyStamps } from "./key-stamps.js";
import { KeyTable } from "./key-table.js";
import { switchProtocol } from "./other-protocol.js";

/** Notes remembered for one stream on one key. Drum tracks may never send a note-off, so the oldest is forgotten. */
const DEPTH = 32;
/** The note-offs that a release writes for them. */
const MAX_RELEASES = 4;
/** A sender that strikes a key more often than this, with no note-off between, is taken to send none. */
const MAX_STRIKES = 4;
/** Ends that may wait behind one long note. */
const MAX_DEFERRED = 256;

const SWITCHED = new Message();

/** A held pedal would outlast All Notes Off. */
const PANIC_CONTROLLERS = [Controller.sustain, Controller.sostenuto, Controller.allSoundOff, Controller.allNotesOff];

/**
 * Decides what one destination is sent for a beginning, an end, a withdrawal and a release. It has no clock.
 *
 * An end names its note. If that note is over, the end writes nothing. If another sender holds the same key, the end
 * waits for that sender's, because on the wire a note-off ends them both.
 */
export class SoundingNotes {
  /** What the caller must now write, and remove. It is already accounted for. */
  readonly owed = new EndList();
  readonly #table = new KeyTable();
  readonly #spare: Note[] = [];
  /** A bit for each group that has been sent anything. */
  #usedGroups = 1;

  /** Says whether all groups come to the same 16 channels. */
  mergeGroups(merges: boolean): void {
    if (merges !== this.#table.mergesGroups) this.releaseEverything();
    this.#table.mergesGroups = merges;
  }

  /** Takes each short message and packet that is due `now`, and may change it. True if it is to be written. */
  admit(message: Message, now: number): boolean {
    const { flags } = message;
    if (message.kind === Kind.ump && hasGroup(message.word)) this.#usedGroups |= 1 << message.group;
    if (!(flags & (Flag.begins | Flag.ends))) {
      this.#observeReset(message);
      return true;
    }
    if (flags & Flag.mpe && flags & (Flag.ends | Flag.continues)) this.#followBeginning(message);
    const hold = this.#table.holdOf(message);
    const key = this.#table.at(hold);
    if (message.stamp > now) key.stamps ??= new KeyStamps();
    const { stamps } = key;
    if (flags & Flag.begins) {
      stamps?.begin(message, now, key.isHeld());
      this.#begin(hold, message, "held");
    } else {
      if (stamps && key.notes.length === 0) stamps.rest(now);
      stamps?.end(message, now, key.deferred.length > 0);
      if (!this.#end(hold, message)) return false;
      stamps?.wroteEnd(message);
    }
    if (isPedal(hold)) this.#followPedal(key, message);
    return true;
  }

  /** Takes each SysEx that is written. Only some synths obey a reset, so its notes must still get their ends. */
  observeSysex({ bytes, group }: Message): void {
    const first = this.#table.findBank(group);
    if (first === undefined || !isReset(bytes)) return;
    for (let hold = first; hold < first + HOLDS; hold++) this.#reset(hold, undefined);
  }

  /** An end was withdrawn. If its note is sounding, that is released now. */
  withdrawEnd(message: Message): void {
    if (message.flags & Flag.mpe) this.#followBeginning(message);
    const hold = this.#table.holdOf(message);
    const key = this.#table.at(hold);
    // The last values on a pedal's way up have no identity.
    if (message.note === 0 && key.halfDown?.stream === message.stream) this.#liftHalfDown(hold, key);
    const note = key.noteEndedBy(message);
    message.word = note?.release ?? releaseOf(message.word);
    message.kind = kindOfWord(message.word);
    message.word1 = releaseValue(message.word);
    if (this.#end(hold, message))
      this.owed.push(message.word, message.word1, message.flags & Flag.mpe, key.stamps?.release());
  }

  /** A beginning came too late to be played. */
  skip(message: Message): void {
    this.#begin(this.#table.holdOf(message), message, "answered");
  }

  /** The port refused an end that was admitted, so a later release must make up for it. */
  refused(message: Message): void {
    this.#begin(this.#table.holdOf(message), message, "cut");
  }

  /**
   * Releases the notes and then the pedals of a stream, but for those that are `kept`. Those may never get an end now,
   * so they hold back no one's. A receiver that gets its messages early is told `stamp`, unless that is NaN.
   */
  release(stream: number, stamp = Number.NaN): void {
    for (const key of this.#table.all) key?.letGo(stream);
    this.#releaseWhere((note) => note.stream === stream && !(note.flags & Flag.kept), stamp);
  }

  /** The stream is gone. What it has left sounding holds back no one's end, and only a panic releases it. */
  abandon(stream: number): void {
    for (const key of this.#table.all) {
      if (!key) continue;
      key.letGo(stream);
      for (const note of key.notes) if (note.stream === stream) note.stream = 0;
      while (key.countOf(0) > MAX_RELEASES) this.#remove(key, key.oldestOf(0));
      this.#settle(key);
    }
  }

  /** The port is closing or going offline. */
  releaseAllStreams(): void {
    for (const key of this.#table.all)
      for (const note of key?.notes ?? []) if (note.state === "held") note.state = "cut";
    this.#releaseWhere((note) => !(note.flags & Flag.kept));
  }

  /** Releases even what is `kept`. */
  releaseEverything(): void {
    this.#releaseWhere(() => true);
  }

  /** Some synths ignore All Notes Off, so the notes that are known to sound first get their own note-offs. */
  panic(allGroups: boolean): void {
    this.releaseEverything();
    for (let group = 0; group < (this.#table.mergesGroups ? 1 : GROUPS); group++) {
      if (!allGroups && !(this.#usedGroups & (1 << group))) continue;
      for (let channel = 0; channel < 16; channel++) {
        for (const controller of PANIC_CONTROLLERS) {
          const word = packWord(Status.controlChange | channel, controller);
          this.owed.push(group === 0 ? word : packetFromWord(group, word));
        }
      }
    }
  }

  /** On an MPE output the two protocols lead to different channels, so an end must take that of its beginning. */
  #followBeginning(message: Message): void {
    const { stream, note: id } = message;
    const key = this.#table.at(this.#table.holdOf(message));
    if (key.find(stream, id)) return;
    const other = this.#table.at(this.#table.holdOf(switchProtocol(SWITCHED.copyFrom(message))));
    const named = id === 0 ? (other.soundingFor(message) ?? other.halfDown) : other.find(stream, id);
    if (other === key || named?.stream !== stream || addressOf(named.release) !== addressOf(message.word)) return;
    // Where the key sounds in both, each end is for its own.
    const own = key.soundingFor(message);
    if (!own) {
      switchProtocol(message);
    } else if (id !== 0) {
      named.id = own.id;
      own.id = id;
    }
  }

  #begin(hold: number, message: Message, state: Note["state"]): void {
    const { stream, note: id } = message;
    const key = this.#table.at(hold);
    const press = isPedal(hold) ? key.find(stream, id) : undefined;
    if (press) {
      this.#noteOf(message, state, press);
      return;
    }
    if (key.countOf(stream) === DEPTH) {
      this.#remove(key, key.oldestOf(stream));
      key.forgotten++;
    }
    key.notes.push(this.#noteOf(message, state));
    if (key.notes.length > MAX_STRIKES) key.giveUpOn(stream, MAX_STRIKES);
  }

  #end(hold: number, message: Message): boolean {
    const { stream, note: id, flags } = message;
    const key = this.#table.at(hold);
    if (flags & Flag.standIn && key.find(stream, id)?.state !== "held") return false;
    const note = key.noteEndedBy(message);
    const isRelease = (flags & (Flag.withdrawn | Flag.yields)) !== 0;
    if (note) {
      this.#remove(key, note);
      if (isRelease && !needsEnd(note)) return false;
    } else if (id === 0 && !isRelease && key.soundingFor(message)) {
      key.answerOne(stream);
    } else if (id === 0) {
      if (flags & Flag.withdrawn || (isRelease && !isPedal(hold))) return false;
      // What is left of a pedal's way up is worth sending, unless someone else is on the pedal.
      if (isRelease) this.#cut(hold, key, message);
      if (isRelease && key.isHeld()) {
        if (key.deferred.length > 0) this.#defer(hold, key, message.word, message.word1, flags);
        return false;
      }
      key.answerOne(stream);
      return this.#pass(hold, key);
    } else if (key.forgotten > 0) {
      key.forgotten--;
    } else {
      return false;
    }

    // A sender's own note-off is meant as the wire takes it: for all that the sender has on that key.
    if (!isRelease) this.#cut(hold, key, message);
    if (!key.isHeld(stream)) return this.#pass(hold, key);
    this.#defer(hold, key, message.word, message.word1, flags);
    return false;
  }

  /** An end is going out, so the deferred ones can cut nothing more. One pedal-up is enough. */
  #pass(hold: number, key: Key): true {
    this.#cut(hold, key, undefined);
    if (isPedal(hold)) key.deferred.clear();
    this.#settle(key);
    return true;
  }

  /** With an `end`, only its sender's notes. Groups that share a channel of the port count as different senders. */
  #cut(hold: number, { notes }: Key, end: Message | undefined): void {
    for (let index = 0; index < notes.length; index++) {
      const note = notes[index]!;
      if (end && (note.stream !== end.stream || addressOf(note.release) !== addressOf(end.word))) continue;
      if (isPedal(hold) && needsEnd(note)) note.state = end?.note === 0 ? "crossed" : "answered";
      else if (note.state === "held" || (end && note.state === "endless")) note.state = "cut";
    }
  }

  #defer(hold: number, { deferred }: Key, word: number, word1: number, flags: number): void {
    if (isPedal(hold)) deferred.clear();
    if (deferred.length < MAX_DEFERRED) deferred.push(word, word1, flags & Flag.mpe);
  }

  #settle(key: Key): void {
    if (key.deferred.length > 0 && !key.isHeld()) key.deferred.moveTo(this.owed, key.stamps?.release());
  }

  #releaseWhere(matches: (note: Note) => boolean, stamp = Number.NaN): void {
    for (let hold = 0; hold < this.#table.all.length; hold++) {
      const key = this.#table.all[hold];
      if (key?.halfDown && matches(key.halfDown)) this.#liftHalfDown(hold, key);
      if (!key || key.notes.length + key.deferred.length === 0) continue;
      for (const note of key.notes.filter(matches)) {
        const isOwed = needsEnd(note) && key.countUnanswered(note.stream) <= MAX_RELEASES;
        this.#remove(key, note);
        if (!isOwed) continue;
        if (!Number.isNaN(stamp)) key.stamps ??= new KeyStamps();
        key.stamps?.raise(stamp);
        this.#defer(hold, key, note.release, releaseValue(note.release), note.flags);
      }
      if (key.notes.length === 0) key.forgotten = 0;
      this.#settle(key);
    }
  }

  /** Takes a pedal's value that is written. */
  #followPedal(key: Key, message: Message): void {
    this.#forgetHalfDown(key);
    if (message.flags & Flag.ends && data2Of(message.shortForm) > 0) key.halfDown = this.#noteOf(message, "cut");
  }

  #liftHalfDown(hold: number, key: Key): void {
    const { release, flags } = key.halfDown!;
    this.#forgetHalfDown(key);
    this.#defer(hold, key, release, releaseValue(release), flags);
    this.#settle(key);
  }

  #forgetHalfDown(key: Key): void {
    if (key.halfDown) this.#spare.push(key.halfDown);
    key.halfDown = undefined;
  }

  #observeReset(message: Message): void {
    const word = message.shortForm;
    const controller = (word & 0xf0) === Status.controlChange ? data1Of(word) : -1;
    const endsAll = statusOf(word) === Status.reset;
    const endsNotes = controller === Controller.allSoundOff || controller >= Controller.allNotesOff;
    if (!endsAll && !endsNotes && controller !== Controller.resetControllers) return;
    if (message.flags & Flag.mpe) this.#releaseOtherProtocol(message, endsAll, endsNotes);
    const first = this.#table.bankOf(message);
    for (let hold = first; hold < first + HOLDS; hold++) {
      if (endsAll || (channelOfHold(hold) === channelOf(word) && isPedal(hold) !== endsNotes))
        this.#reset(hold, message);
    }
  }

  /** On an MPE output a reset does not reach what its sender began in the other protocol. */
  #releaseOtherProtocol({ stream, word, stamp }: Message, endsAll: boolean, endsNotes: boolean): void {
    const isMeant = (release: number): boolean =>
      endsAll || (addressOf(release) === addressOf(word) && isPedal(holdOf(shortOf(release, 0))) !== endsNotes);
    this.#releaseWhere(
      (note) => note.stream === stream && isMidi2(note.release) !== isMidi2(word) && isMeant(note.release),
      stamp,
    );
  }

  /** No note is held any more. A synth may ignore the reset, so only the sender of `trusted` goes without its ends. */
  #reset(hold: number, trusted: Message | undefined): void {
    const key = this.#table.all[hold];
    if (!key) return;
    for (let index = 0; index < key.notes.length; index++) {
      const note = key.notes[index]!;
      if (note.stream === trusted?.stream) note.state = "answered";
      else if (note.state === "held") note.state = "cut";
    }
    if (trusted && key.halfDown?.stream === trusted.stream) this.#forgetHalfDown(key);
    this.#settle(key);
  }

  /** Fills in `note`, or else a spare one. */
  #noteOf({ stream, note: id, flags, word }: Message, state: Note["state"], note = this.#spare.pop()): Note {
    note ??= { stream, id, state, flags, release: 0 };
    note.stream = stream;
    note.id = id;
    note.state = state;
    note.flags = flags;
    note.release = releaseOf(word);
    return note;
  }

  #remove({ notes }: Key, note: Note): void {
    for (let index = notes.indexOf(note); index < notes.length - 1; index++) notes[index] = notes[index + 1]!;
    notes.pop();
    this.#spare.push(note);
  }
}
