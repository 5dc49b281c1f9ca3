// Carries MIDI 2.0's per-note expression to an MPE synth, which the default translation would drop.

import { Controller } from "../../controller-numbers.js";
import { CENTRE_32, groupOf, Opcode, opcodeOf, packetChannelOf, packetNoteOf } from "../../ump/packet.js";
import { PITCH } from "../../ump/per-note.js";
import { MOST_MIDI1_WORDS, translateToMidi1 } from "../../ump/to-midi1.js";
import { packWord, Status } from "../../word.js";
import { ChannelAllotment } from "./allotment.js";
import { bendFor, DEFAULT_TIMBRE, MpeParameter, type MpeZone, managerOf, TIMBRE_CONTROLLER } from "./zone.js";

const PER_NOTE_BEND_RANGE = 7;
const ONE_SEMITONE = 2 ** 25;
const DETACH = 2;
const RESET = 1;
/** Past this many, as when drums send no note-offs, the oldest is ended. */
const MOST_VOICES = 256;
/** The same for one key. No more than the engine remembers for a release, or one would be left sounding. */
const MOST_VOICES_ON_A_KEY = 4;

/** The per-note controllers of one note number. They may come before the note, and they outlast it. */
class Expression {
  pitch: number | undefined;
  /** From -1 to 1. */
  bend = 0;
  pressure = 0;
  timbre = DEFAULT_TIMBRE;

  reset(): void {
    this.pitch = undefined;
    this.bend = this.pressure = 0;
    this.timbre = DEFAULT_TIMBRE;
  }
}

class Voice {
  /** See `keyOf`. */
  key = 0;
  follows = true;
  /** From the note's attribute, until a controller gives it another. */
  pitch: number | undefined;
  /** What the synth was given. */
  channel = 0;
  note = 0;
}

/** The group, channel and note number of a packet, in one integer. */
const keyOf = (head: number) => (groupOf(head) << 11) | (packetChannelOf(head) << 7) | packetNoteOf(head);
const channelOfKey = (key: number) => key >> 7;

/**
 * Gives each MIDI 2.0 note a member channel, and turns its pitch, bend, pressure and brightness into that channel's
 * controls. What is for a whole channel goes to the manager. Allocates only for a note number that is new to it.
 */
export class ToMpe {
  readonly #zone: MpeZone;
  readonly #write: (word: number) => void;
  readonly #channels: ChannelAllotment;
  readonly #expressions = new Map<number, Expression>();
  /** How far per-note bend reaches on each MIDI 2.0 channel, in semitones. */
  readonly #bendRanges: Float64Array;
  /** The first `#sounding` are in use, oldest first. */
  readonly #voices = Array.from({ length: MOST_VOICES }, () => new Voice());
  #sounding = 0;
  readonly #words = new Int32Array(MOST_MIDI1_WORDS);

  constructor(zone: MpeZone, write: (word: number) => void) {
    this.#zone = zone;
    this.#write = write;
    this.#channels = new ChannelAllotment(zone);
    this.#bendRanges = new Float64Array(256).fill(zone.bendRange);
  }

  get isSounding(): boolean {
    return this.#sounding > 0;
  }

  /** Takes a MIDI 2.0 voice packet. Returns false if MPE has no way to say it. */
  translate(head: number, value: number): boolean {
    const key = keyOf(head);
    switch (opcodeOf(head)) {
      case Opcode.noteOn:
        this.#start(key, value >>> 25 || 1, (head & 0xff) === PITCH ? (value & 0xffff) / 512 : undefined);
        return true;
      case Opcode.noteOff:
        this.#endOldest(key, value >>> 25);
        return true;
      case Opcode.perNotePitchBend:
        this.#expressionOf(key).bend = (value >>> 0) / CENTRE_32 - 1;
        this.#follow(key, Status.pitchBend);
        return true;
      case Opcode.polyPressure:
        this.#expressionOf(key).pressure = value >>> 25;
        this.#follow(key, Status.channelPressure);
        return true;
      case Opcode.registeredPerNote:
        return this.#controlNote(key, head & 0xff, value);
      case Opcode.perNoteManagement:
        this.#manage(key, head);
        return true;
      default:
        return this.#controlChannel(head, value);
    }
  }

  endNotes(): void {
    while (this.#sounding > 0) this.#end(0, 0);
  }

  /** Forgets the sounding notes, which the synth has lost or been told to end. */
  forgetNotes(): void {
    while (this.#sounding > 0) this.#remove(0);
  }

  #start(key: number, velocity: number, ownPitch: number | undefined): void {
    if (this.#countOn(key) === MOST_VOICES_ON_A_KEY) this.#end(this.#oldestOn(key), 0);
    if (this.#sounding === MOST_VOICES) this.#end(0, 0);
    const number = key & 127;
    const pitch = ownPitch ?? this.#expressionOf(key).pitch ?? number;
    const voice = this.#voices[this.#sounding++]!;
    voice.key = key;
    voice.follows = true;
    voice.pitch = ownPitch;
    // With a pitch given, the number only names the note, and may be far from it.
    voice.note = Math.abs(pitch - number) < 1 ? number : Math.min(127, Math.round(pitch));
    voice.channel = this.#channels.take(voice.note, 0);
    this.#writeControl(voice, Status.pitchBend);
    this.#writeControl(voice, Status.controlChange);
    this.#writeControl(voice, Status.channelPressure);
    this.#write(packWord(Status.noteOn | voice.channel, voice.note, velocity));
  }

  #endOldest(key: number, velocity: number): void {
    const index = this.#oldestOn(key);
    if (index < 0) return;
    // Pressure is a finger's, so the next note on this key starts without it.
    if (this.#voices[index]!.follows) this.#expressionOf(key).pressure = 0;
    this.#end(index, velocity);
  }

  #oldestOn(key: number): number {
    for (let i = 0; i < this.#sounding; i++) if (this.#voices[i]!.key === key) return i;
    return -1;
  }

  #countOn(key: number): number {
    let count = 0;
    for (let i = 0; i < this.#sounding; i++) if (this.#voices[i]!.key === key) count++;
    return count;
  }

  #end(index: number, velocity: number): void {
    const { channel, note } = this.#voices[index]!;
    this.#remove(index);
    this.#write(packWord(Status.noteOff | channel, note, velocity));
  }

  #remove(index: number): void {
    const voice = this.#voices[index]!;
    this.#channels.giveBack(voice.channel, 0);
    this.#voices.copyWithin(index, index + 1, this.#sounding--);
    this.#voices[this.#sounding] = voice;
  }

  #controlNote(key: number, index: number, value: number): boolean {
    if (index === TIMBRE_CONTROLLER) {
      this.#expressionOf(key).timbre = value >>> 25;
      this.#follow(key, Status.controlChange);
    } else if (index === PITCH) {
      this.#expressionOf(key).pitch = (value >>> 0) / ONE_SEMITONE;
      for (let i = 0; i < this.#sounding; i++) if (this.#voices[i]!.key === key) this.#voices[i]!.pitch = undefined;
      this.#follow(key, Status.pitchBend);
    }
    return index === TIMBRE_CONTROLLER || index === PITCH;
  }

  #manage(key: number, flags: number): void {
    for (let i = 0; i < this.#sounding; i++) {
      if (flags & DETACH && this.#voices[i]!.key === key) this.#voices[i]!.follows = false;
    }
    if (!(flags & RESET)) return;
    this.#expressionOf(key).reset();
    this.#follow(key, Status.pitchBend);
    this.#follow(key, Status.controlChange);
    this.#follow(key, Status.channelPressure);
  }

  #controlChannel(head: number, value: number): boolean {
    const source = channelOfKey(keyOf(head));
    const number = packetNoteOf(head);
    if (opcodeOf(head) === Opcode.registered && number === 0) {
      // The zone is the output's to set.
      if ((head & 127) === MpeParameter.configuration) return false;
      if ((head & 127) === PER_NOTE_BEND_RANGE) {
        this.#setBendRange(source, (value >>> 0) / ONE_SEMITONE);
        return true;
      }
    }
    const silences = number === Controller.allSoundOff || number >= Controller.allNotesOff;
    if (opcodeOf(head) === Opcode.controlChange && silences) {
      for (let i = this.#sounding - 1; i >= 0; i--) if (channelOfKey(this.#voices[i]!.key) === source) this.#end(i, 0);
    }
    const count = translateToMidi1(head, value, this.#words);
    for (let i = 0; i < count; i++) this.#write((this.#words[i]! & ~15) | managerOf(this.#zone));
    return count > 0;
  }

  #setBendRange(source: number, semitones: number): void {
    this.#bendRanges[source] = semitones;
    for (let i = 0; i < this.#sounding; i++) {
      const voice = this.#voices[i]!;
      if (voice.follows && channelOfKey(voice.key) === source) this.#writeControl(voice, Status.pitchBend);
    }
  }

  #follow(key: number, status: number): void {
    for (let i = 0; i < this.#sounding; i++) {
      const voice = this.#voices[i]!;
      if (voice.follows && voice.key === key) this.#writeControl(voice, status);
    }
  }

  /** `status` tells which of a member's three controls. */
  #writeControl({ key, channel, note, pitch }: Voice, status: number): void {
    const expression = this.#expressionOf(key);
    if (status === Status.pitchBend) {
      const bent = (pitch ?? expression.pitch ?? key & 127) + expression.bend * this.#bendRanges[channelOfKey(key)]!;
      const bend = bendFor(this.#zone, bent - note);
      this.#write(packWord(status | channel, bend & 127, bend >> 7));
    } else if (status === Status.controlChange) {
      this.#write(packWord(status | channel, TIMBRE_CONTROLLER, expression.timbre));
    } else {
      this.#write(packWord(status | channel, expression.pressure));
    }
  }

  #expressionOf(key: number): Expression {
    return this.#expressions.get(key) ?? this.#expressions.set(key, new Expression()).get(key)!;
  }
}
