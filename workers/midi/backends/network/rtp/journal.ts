// The recovery journal of RFC 6295, as far as a receiver needs it: the latest state that packets from the
// checkpoint on have set.

import { NRPN, type ParameterValue, UNSET } from "./stream-state.js";

/** Flags of the journal's header, of the system journal's, and of its chapter D. */
export const Has = { system: 0x40, channels: 0x20, simpleSystem: 0x40, resets: 0x40 } as const;

/** A channel journal's table of contents. Its chapters follow in this order. */
export const Chapter = {
  program: 0x80,
  controllers: 0x40,
  parameters: 0x20,
  bend: 0x10,
  notes: 0x08,
  noteExtras: 0x04,
  pressure: 0x02,
  keyPressures: 0x01,
} as const;

/** Flags of chapter M's header, and of the fields that one of its logs has. */
export const ParameterFlag = { pending: 0x40, selected: 0x20, onlyRpns: 0x10, onlyNrpns: 0x08, short: 0x04 } as const;
export const Field = { msb: 0x80, lsb: 0x40, steps: 0x20, allSteps: 0x10, count: 0x08, values: 0x02 } as const;

export interface Journal {
  readonly checkpoint: number;
  /** Counts system resets, modulo 128. */
  readonly resets?: number | undefined;
  readonly channels: readonly ChannelJournal[];
}

export interface ChannelJournal {
  readonly channel: number;
  program?: { readonly program: number; readonly bank: number };
  /** Oldest first. Toggles and counts are modulo 64. */
  controllers: { readonly controller: number; readonly tool: "value" | "toggles" | "count"; readonly value: number }[];
  parameters?: ParameterChapter;
  bend?: number;
  /** With `play` false, the note began too long ago to be worth starting now. */
  notesOn: { readonly note: number; readonly velocity: number; readonly play: boolean }[];
  notesOff: number[];
  releaseVelocities: Map<number, number>;
  pressure?: number;
  keyPressures: { readonly note: number; readonly pressure: number }[];
}

export interface ParameterChapter {
  /** Oldest first. */
  readonly logs: readonly (ParameterValue & { readonly number: number })[];
  readonly selected: number;
  /** The high half of a parameter's number, sent without the low one so far. */
  readonly pending?: number | undefined;
}

class Damaged extends Error {}

/** Reads within a length, and throws `Damaged` past it. */
class Reader {
  readonly #bytes: Uint8Array;
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  get position(): number {
    return this.#at;
  }

  byte(): number {
    return this.take(1)[0]!;
  }

  /** A byte without its flag. */
  seven(): number {
    return this.byte() & 0x7f;
  }

  pair(): number {
    return (this.byte() << 8) | this.byte();
  }

  take(count: number): Uint8Array {
    if (count < 0 || this.#at + count > this.#bytes.length) throw new Damaged();
    this.#at += count;
    return this.#bytes.subarray(this.#at - count, this.#at);
  }

  /** A part whose two-byte header ends in its length. Gives the header's first byte, and the rest of the part. */
  section(): [flags: number, body: Reader] {
    const header = this.pair();
    return [header >> 8, new Reader(this.take((header & 0x3ff) - 2))];
  }

  /** Logs of two bytes, after a byte that holds their number less one. */
  logs<Log>(read: (key: number, second: number) => Log): Log[] {
    return Array.from({ length: this.seven() + 1 }, () => read(this.seven(), this.byte()));
  }
}

/** Gives `undefined` for a damaged journal. Chapters that we do not act on are skipped. */
export function decodeJournal(bytes: Uint8Array): Journal | undefined {
  try {
    const reader = new Reader(bytes);
    const flags = reader.byte();
    const checkpoint = reader.pair();
    const resets = flags & Has.system ? readResets(...reader.section()) : undefined;
    const length = flags & Has.channels ? (flags & 0x0f) + 1 : 0;
    return { checkpoint, resets, channels: Array.from({ length }, () => readChannel(...reader.section())) };
  } catch (thrown) {
    if (thrown instanceof Damaged) return undefined;
    throw thrown;
  }
}

function readResets(flags: number, reader: Reader): number | undefined {
  return flags & Has.simpleSystem && reader.byte() & Has.resets ? reader.seven() : undefined;
}

function readChannel(flags: number, reader: Reader): ChannelJournal {
  const chapters = reader.byte();
  const journal: ChannelJournal = {
    channel: (flags >> 3) & 0x0f,
    controllers: [],
    notesOn: [],
    notesOff: [],
    releaseVelocities: new Map(),
    keyPressures: [],
  };
  if (chapters & Chapter.program) {
    const [program, msb, lsb] = [reader.seven(), reader.byte(), reader.seven()];
    journal.program = { program, bank: msb & 0x80 ? ((msb & 0x7f) << 7) | lsb : UNSET };
  }
  if (chapters & Chapter.controllers) {
    journal.controllers = reader.logs((controller, value) =>
      value < 0x80
        ? { controller, tool: "value", value }
        : { controller, tool: value & 0x40 ? "count" : "toggles", value: value & 0x3f },
    );
  }
  if (chapters & Chapter.parameters) journal.parameters = readParameters(reader);
  if (chapters & Chapter.bend) journal.bend = reader.seven() | (reader.seven() << 7);
  if (chapters & Chapter.notes) readNotes(reader, journal);
  if (chapters & Chapter.noteExtras) {
    reader.logs((note, value) => value >= 0x80 && journal.releaseVelocities.set(note, value & 0x7f));
  }
  if (chapters & Chapter.pressure) journal.pressure = reader.seven();
  if (chapters & Chapter.keyPressures) {
    journal.keyPressures = reader.logs((note, pressure) => ({ note, pressure: pressure & 0x7f }));
  }
  return journal;
}

function readParameters(reader: Reader): ParameterChapter {
  const start = reader.position;
  const header = reader.pair();
  const flags = header >> 8;
  const numberOf = (high: number): number => (high & 0x80 ? NRPN : 0) + ((high & 0x7f) << 7);
  const pending = flags & ParameterFlag.pending ? numberOf(reader.byte()) : undefined;
  const short = flags & ParameterFlag.short && flags & (ParameterFlag.onlyRpns | ParameterFlag.onlyNrpns);
  const end = start + (header & 0x3ff);
  const logs = [];
  while (reader.position < end) {
    const number = reader.seven() + numberOf(short ? (flags & ParameterFlag.onlyNrpns ? 0x80 : 0) : reader.byte());
    const fields = reader.byte();
    const msb = fields & Field.msb ? reader.seven() : UNSET;
    const lsb = fields & Field.lsb ? reader.seven() : UNSET;
    const buttons = fields & Field.steps ? reader.pair() : 0;
    reader.take((fields & Field.allSteps ? 2 : 0) + (fields & Field.count ? 1 : 0));
    logs.push({ number, msb, lsb, steps: buttons & 0x8000 ? -(buttons & 0x3fff) : buttons & 0x3fff });
  }
  // Implementations differ on whether the length counts the pending byte.
  if (reader.position > end + (pending === undefined ? 0 : 1)) throw new Damaged();
  return { logs, selected: flags & ParameterFlag.selected && logs.length > 0 ? logs.at(-1)!.number : UNSET, pending };
}

function readNotes(reader: Reader, journal: ChannelJournal): void {
  const [count, range] = [reader.seven(), reader.byte()];
  for (let left = count === 127 && range === 0xf0 ? 128 : count; left > 0; left--) {
    const [note, second] = [reader.seven(), reader.byte()];
    if (second & 0x7f) journal.notesOn.push({ note, velocity: second & 0x7f, play: second >= 0x80 });
    else journal.notesOff.push(note);
  }
  for (let octet = range >> 4; octet <= (range & 0x0f); octet++) {
    const bits = reader.byte();
    for (let bit = 0; bit < 8; bit++) if (bits & (0x80 >> bit)) journal.notesOff.push(8 * octet + bit);
  }
}
