import { addressOf } from "../../src/message/ump/either.js";
import type { Message } from "../../src/ring/message.js";
import { EndList } from "./end-list.js";
import type { KeyStamps } from "./key-stamps.js";

/** A note or a pedal press whose end has not come. */
export interface Note {
  stream: number;
  id: number;
  /**
   * - `held`: no other sender may end it.
   * - `endless`: its sender seems to send no note-offs, as some drum pads do, so other senders' do not wait for it.
   * - `cut`: a note-off on its key has passed, but some synths want one for each note-on.
   * - `answered`: it needs no end; its own still goes out as given, so that one sender's bytes stay exact.
   * - `crossed`: a lone end from its own sender has answered it, so its own end is probably that of a later note. This
   *   comes of sending halves out of order.
   */
  state: "held" | "endless" | "cut" | "answered" | "crossed";
  /** Those of its beginning. */
  flags: number;
  /** The short message, or the first word of the packet, that ends it in the protocol that began it. */
  release: number;
}

/** One pitch or pedal of one channel. */
export class Key {
  /** Oldest first. */
  readonly notes: Note[] = [];
  /** Ends that wait until no note is held here. */
  readonly deferred = new EndList();
  /** Notes that were forgotten for want of room. Their ends must still go out. */
  forgotten = 0;
  /** Set while the last value written leaves the pedal part of the way down. That holds back no one's end. */
  halfDown: Note | undefined;
  /** Set once a receiver has been told a time for it. */
  stamps: KeyStamps | undefined;

  /** A lone end counts for the sender's oldest note, or else for anyone's. */
  answerOne(stream: number): void {
    const { notes } = this;
    let answered: Note | undefined;
    for (let index = notes.length - 1; index >= 0; index--) {
      const note = notes[index]!;
      if (needsEnd(note) && (note.stream === stream || answered?.stream !== stream)) answered = note;
    }
    if (answered) answered.state = answered.stream === stream ? "crossed" : "answered";
  }

  /** A `crossed` note changes places with the oldest of its sender's that needs an end. */
  noteEndedBy({ stream, note: id }: Message): Note | undefined {
    const named = this.find(stream, id);
    if (named?.state !== "crossed") return named;
    for (let index = 0; index < this.notes.length; index++) {
      const note = this.notes[index]!;
      if (note.stream !== stream || !needsEnd(note)) continue;
      named.id = note.id;
      note.id = id;
      return note;
    }
    return named;
  }

  /** The oldest note that the sender of `end` has sounding here, from the same group and channel. */
  soundingFor({ stream, word }: Message): Note | undefined {
    for (let index = 0; index < this.notes.length; index++) {
      const note = this.notes[index]!;
      if (note.stream === stream && needsEnd(note) && addressOf(note.release) === addressOf(word)) return note;
    }
    return undefined;
  }

  /** Whether an end must wait. The `endless` notes of `stream` count against its own releases. */
  isHeld(stream?: number): boolean {
    const { notes } = this;
    for (let index = 0; index < notes.length; index++) {
      const note = notes[index]!;
      if (note.state === "held" || (note.stream === stream && note.state === "endless")) return true;
    }
    return false;
  }

  /** Takes the notes of `stream` for endless, if it has begun more than `most` since its last end. */
  giveUpOn(stream: number, most: number): void {
    const { notes } = this;
    let count = 0;
    for (let index = 0; index < notes.length; index++) if (isOpenIn(notes[index]!, stream)) count++;
    if (count <= most) return;
    for (let index = 0; index < notes.length; index++)
      if (isOpenIn(notes[index]!, stream)) notes[index]!.state = "endless";
  }

  /** The notes of `stream` hold back no end from now on. */
  letGo(stream: number): void {
    for (const note of this.notes) if (isOpenIn(note, stream)) note.state = "cut";
  }

  find(stream: number, id: number): Note | undefined {
    const { notes } = this;
    for (let index = 0; index < notes.length; index++) {
      if (notes[index]!.id === id && notes[index]!.stream === stream) return notes[index];
    }
    return undefined;
  }

  countOf(stream: number): number {
    const { notes } = this;
    let count = 0;
    for (let index = 0; index < notes.length; index++) if (notes[index]!.stream === stream) count++;
    return count;
  }

  countUnanswered(stream: number): number {
    const { notes } = this;
    return notes.filter((note) => note.stream === stream && needsEnd(note)).length;
  }

  oldestOf(stream: number): Note {
    const { notes } = this;
    let index = 0;
    while (notes[index]!.stream !== stream) index++;
    return notes[index]!;
  }
}

export function needsEnd({ state }: Note): boolean {
  return state === "held" || state === "cut" || state === "endless";
}

function isOpenIn(note: Note, stream: number): boolean {
  return note.stream === stream && (note.state === "held" || note.state === "endless");
}
