import { Controller } from "../../../../../src/message/controller-numbers.js";
import { Chapter, Field, Has, ParameterFlag } from "./journal.js";
import { type ChannelState, endsNotes, NRPN, type ParameterValue, type StreamState, UNSET } from "./stream-state.js";

/** Leaves a datagram room for its list, and keeps every part within its ten bits of length. */
export const JOURNAL_BYTES = 1023;
/** A lost note that is older is not worth playing late. */
const PLAY_WITHIN_MS = 100;
/** The S bit: set on each element, unless it or one inside it tells of the packet before this one. */
const UNCHANGED = 0x80;
const NO_VALUE: ParameterValue = { msb: UNSET, lsb: UNSET, steps: 0 };

/** Writes the journal for each packet, without allocating unless there are parameters in it. */
export class JournalWriter {
  /** What would go past its end is not stored, but is counted. */
  readonly bytes = new Uint8Array(JOURNAL_BYTES);
  readonly #offBits = new Uint8Array(16);
  #at = 0;
  #checkpoint = 0;
  #previous = 0;
  /** How many elements so far tell of the previous packet. */
  #fresh = 0;

  /** Describes the packets from `checkpoint` up to, but not including, `packet`. Returns the length that it needs. */
  write(state: StreamState, checkpoint: number, packet: number, now: number): number {
    const { bytes } = this;
    this.#checkpoint = checkpoint;
    this.#previous = packet - 1;
    this.#fresh = 0;
    this.#at = 3;
    const { resets } = state;
    const system = resets.packet >= checkpoint;
    if (system) {
      const unchanged = this.#flag(resets.packet);
      this.#put(unchanged | Has.simpleSystem, 4);
      this.#put(unchanged | Has.resets, unchanged | resets.value);
    }
    let channels = 0;
    for (let number = 0; number < 16; number++) {
      const channel = state.channels[number];
      if (channel && channel.packet >= checkpoint && this.#channel(number, channel, now)) channels++;
    }
    bytes[0] = this.#flagSince(0) | (system ? Has.system : 0) | (channels > 0 ? Has.channels | (channels - 1) : 0);
    bytes[1] = checkpoint >> 8;
    bytes[2] = checkpoint;
    return this.#at;
  }

  #channel(number: number, channel: ChannelState, now: number): boolean {
    const start = this.#at;
    const fresh = this.#fresh;
    this.#at += 3;
    const chapters =
      this.#program(channel) |
      this.#controllers(channel) |
      this.#parameters(channel) |
      this.#bend(channel) |
      this.#notes(channel, now) |
      this.#pressure(channel) |
      this.#keyPressures(channel);
    this.#header(start, this.#flagSince(fresh) | (number << 3));
    this.bytes[start + 2] = chapters;
    if (chapters === 0) this.#at = start;
    return chapters !== 0;
  }

  #program({ program, programBank }: ChannelState): number {
    if (program.packet < this.#checkpoint) return 0;
    this.bytes[this.#at++] = this.#flag(program.packet) | program.value;
    if (programBank === UNSET) this.#put(0, 0);
    else this.#put(0x80 | (programBank >> 7), programBank & 0x7f);
    return Chapter.program;
  }

  #controllers({ controllers, values, counts }: ChannelState): number {
    const first = controllers.since(this.#checkpoint);
    if (first === controllers.length) return 0;
    const start = this.#at++;
    const fresh = this.#fresh;
    for (let place = first; place < controllers.length; place++) {
      const controller = controllers.keyAt(place);
      // These have the same value each time, so only a count can show that one was missed.
      const counted = controller === Controller.resetControllers || (endsNotes(controller) && values[controller] === 0);
      const value = counted ? 0xc0 | (counts[controller]! & 0x3f) : values[controller]!;
      this.#put(this.#flag(controllers.packetOf(controller)) | controller, value);
    }
    this.bytes[start] = this.#flagSince(fresh) | (controllers.length - first - 1);
    return Chapter.controllers;
  }

  /** Half of a selection is written as the parameter that it selects, since peers disagree on the pending byte. */
  #parameters({ parameters, selection }: ChannelState): number {
    if (selection.packet < this.#checkpoint) return 0;
    const start = this.#at;
    const fresh = this.#fresh;
    this.#at += 2;
    for (const [number, parameter] of parameters) {
      if (parameter.packet < this.#checkpoint || number === selection.value) continue;
      this.#parameter(number, parameter, this.#flag(parameter.packet));
    }
    const unchanged = this.#flag(selection.packet);
    const selected = selection.value !== UNSET;
    if (selected) {
      const parameter = parameters.get(selection.value);
      const isNews = parameter && parameter.packet >= this.#checkpoint;
      this.#parameter(selection.value, isNews ? parameter : NO_VALUE, unchanged);
    }
    this.#header(start, this.#flagSince(fresh) | (selected ? ParameterFlag.selected : 0));
    return Chapter.parameters;
  }

  #parameter(number: number, { msb, lsb, steps }: ParameterValue, unchanged: number): void {
    const fields = (msb === UNSET ? 0 : Field.msb) | (lsb === UNSET ? 0 : Field.lsb) | (steps === 0 ? 0 : Field.steps);
    const buttons = Math.min(0x3fff, Math.abs(steps)) | (steps < 0 ? 0x8000 : 0);
    this.#put(unchanged | (number & 0x7f), (number >= NRPN ? 0x80 : 0) | ((number >> 7) & 0x7f));
    this.bytes[this.#at++] = fields === 0 ? 0 : fields | Field.values;
    if (msb !== UNSET) this.bytes[this.#at++] = msb;
    if (lsb !== UNSET) this.bytes[this.#at++] = lsb;
    if (steps !== 0) this.#put(buttons >> 8, buttons);
  }

  #bend({ bend }: ChannelState): number {
    if (bend.packet < this.#checkpoint) return 0;
    this.#put(this.#flag(bend.packet) | (bend.value & 0x7f), bend.value >> 7);
    return Chapter.bend;
  }

  #notes({ notes, velocities, struckAt }: ChannelState, now: number): number {
    const first = notes.since(this.#checkpoint);
    if (first === notes.length) return 0;
    const start = this.#at;
    const offBits = this.#offBits.fill(0);
    let logs = 0;
    let low = 15;
    let high = 0;
    let offsUnchanged = UNCHANGED;
    this.#at += 2;
    for (let place = first; place < notes.length; place++) {
      const note = notes.keyAt(place);
      const unchanged = this.#flag(notes.packetOf(note));
      if (velocities[note] !== 0) {
        this.#put(unchanged | note, (now - struckAt[note]! < PLAY_WITHIN_MS ? 0x80 : 0) | velocities[note]!);
        logs++;
      } else {
        offBits[note >> 3]! |= 0x80 >> (note & 7);
        low = Math.min(low, note >> 3);
        high = Math.max(high, note >> 3);
        offsUnchanged &= unchanged;
      }
    }
    for (let octet = low; octet <= high; octet++) this.bytes[this.#at++] = offBits[octet]!;
    // With no off bits, the range 15 to 0 turns a count of 127 into 128.
    if (low > high && logs < 128) high = 1;
    this.bytes[start] = offsUnchanged | Math.min(127, logs);
    this.bytes[start + 1] = (low << 4) | high;
    return Chapter.notes;
  }

  #pressure({ pressure }: ChannelState): number {
    if (pressure.packet < this.#checkpoint) return 0;
    this.bytes[this.#at++] = this.#flag(pressure.packet) | pressure.value;
    return Chapter.pressure;
  }

  #keyPressures({ pressedKeys, keyPressures }: ChannelState): number {
    const first = pressedKeys.since(this.#checkpoint);
    if (first === pressedKeys.length) return 0;
    const start = this.#at++;
    const fresh = this.#fresh;
    for (let place = first; place < pressedKeys.length; place++) {
      const note = pressedKeys.keyAt(place);
      this.#put(this.#flag(pressedKeys.packetOf(note)) | note, keyPressures[note]!);
    }
    this.bytes[start] = this.#flagSince(fresh) | (pressedKeys.length - first - 1);
    return Chapter.keyPressures;
  }

  #put(first: number, second: number): void {
    this.bytes[this.#at++] = first;
    this.bytes[this.#at++] = second;
  }

  /** Completes the part that began at `start` with its flags and its length. */
  #header(start: number, flags: number): void {
    const length = this.#at - start;
    this.bytes[start] = flags | (length >> 8);
    this.bytes[start + 1] = length;
  }

  /** The S bit of an element that `packet` set. */
  #flag(packet: number): number {
    if (packet !== this.#previous) return UNCHANGED;
    this.#fresh++;
    return 0;
  }

  /** The S bit of all that was written since `#fresh` had this value. */
  #flagSince(fresh: number): number {
    return this.#fresh === fresh ? UNCHANGED : 0;
  }
}
