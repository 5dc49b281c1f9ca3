import { badArgument, checkInteger, checkObject, shown } from "../check.js";
import { MidiError } from "../errors.js";
import { limits } from "../limits.js";
import { type KeysOf, warnOfUnknownKeys } from "../unknown-keys.js";

/**
 * Any MIDI 1.0 message, as plain data; `type` tells which. Channels are 0-15, pitch bend and song
 * position 0-16383, and other numbers 0-127.
 */
export type MidiMessage = Readonly<
  | { type: "noteOff"; channel: number; note: number; velocity: number }
  | { type: "noteOn"; channel: number; note: number; velocity: number }
  | { type: "polyPressure"; channel: number; note: number; pressure: number }
  | { type: "controlChange"; channel: number; controller: number; value: number }
  | { type: "programChange"; channel: number; program: number }
  | { type: "channelPressure"; channel: number; pressure: number }
  | { type: "pitchBend"; channel: number; value: number }
  | {
      type: "sysex";
      /** The bytes between F0 and F7. */
      data: Uint8Array;
      /** Present when another status byte cut the message off before its F7. */
      truncated?: true;
    }
  | { type: "quarterFrame"; piece: number; value: number }
  | { type: "songPosition"; sixteenths: number }
  | { type: "songSelect"; song: number }
  | { type: "tuneRequest" }
  | { type: "clock" }
  | { type: "start" }
  | { type: "continue" }
  | { type: "stop" }
  | { type: "activeSensing" }
  | { type: "reset" }
>;

/** The name of a kind of message, such as `"noteOn"`. */
export type MessageType = MidiMessage["type"];

/** The message of one type, such as `MessageOf<"noteOn">`. */
export type MessageOf<Type extends MessageType> = Extract<MidiMessage, { type: Type }>;

type Fields<Type extends MessageType> = Omit<MessageOf<Type>, "type" | "data" | "truncated">;

/** Each message's numeric fields with their largest values, in the order in which people write them. */
const FIELD_MAXIMA: { readonly [Type in MessageType]: Fields<Type> } = {
  noteOff: { channel: 15, note: 127, velocity: 127 },
  noteOn: { channel: 15, note: 127, velocity: 127 },
  polyPressure: { channel: 15, note: 127, pressure: 127 },
  controlChange: { channel: 15, controller: 127, value: 127 },
  programChange: { channel: 15, program: 127 },
  channelPressure: { channel: 15, pressure: 127 },
  pitchBend: { channel: 15, value: 16383 },
  sysex: {},
  quarterFrame: { piece: 7, value: 15 },
  songPosition: { sixteenths: 16383 },
  songSelect: { song: 127 },
  tuneRequest: {},
  clock: {},
  start: {},
  continue: {},
  stop: {},
  activeSensing: {},
  reset: {},
};

export const MESSAGE_TYPES = Object.keys(FIELD_MAXIMA) as readonly MessageType[];

export const DEFAULT_RELEASE_VELOCITY = 64;

export type Field = readonly [name: string, max: number];

const FIELDS = new Map<MessageType, readonly Field[]>(
  MESSAGE_TYPES.map((type) => [type, Object.entries<number>(FIELD_MAXIMA[type])]),
);

export function fieldsOf(type: MessageType): readonly Field[] {
  return FIELDS.get(type)!;
}

/** With `type`, so that a constructor takes a changed copy of a message. */
const KEYS = new Map<MessageType, object>(
  MESSAGE_TYPES.map((type) => {
    const names = type === "sysex" ? ["data", "truncated"] : Object.keys(FIELD_MAXIMA[type]);
    return [type, Object.fromEntries(["type", ...names].map((name) => [name, true]))];
  }),
);

/** Warns of what a message of that type has no field for, such as a time. An unknown type is left to its user. */
export function warnOfUnknownFields(type: MessageType, fields: object): void {
  const known = KEYS.get(type);
  if (known !== undefined) warnOfUnknownKeys(type, fields, known);
}

/** Builds a message of any type but SysEx, checking each field against the table. */
export function buildMessage<Type extends MessageType>(type: Type, fields: object): MessageOf<Type> {
  checkObject(`The argument of ${type}`, fields);
  const table = fieldsOf(type);
  const message: Record<string, unknown> = { type };
  for (const [name, max] of table) {
    const value = (fields as Record<string, unknown>)[name];
    if (!fits(value, max)) warnOfUnknownFields(type, fields);
    message[name] = checkInteger(name, value, 0, max);
  }
  if (keyCount(fields) > table.length) warnOfUnknownFields(type, fields);
  return message as MessageOf<Type>;
}

/** Where every field is needed, an unknown one shows in the count, which is far cheaper than looking each one up. */
export function keyCount(fields: object): number {
  let count = 0;
  for (const _ in fields) count++;
  return count;
}

/** For a function whose one argument is an object. */
export function checkFields<Fields extends object>(
  owner: string,
  fields: Fields,
  known: NoInfer<KeysOf<Fields>>,
): void {
  checkObject(`The argument of ${owner}`, fields);
  warnOfUnknownKeys(owner, fields, known);
}

/** Whether `value` is an integer from 0 to `mask`, which is one less than a power of two. */
export function fits(value: unknown, mask: number): value is number {
  return typeof value === "number" && (value & mask) === value;
}

export function isArrayLike(value: unknown): value is ArrayLike<unknown> {
  return typeof value === "object" && value !== null && Number.isInteger((value as ArrayLike<unknown>).length);
}

export function checkByteArray(bytes: unknown): void {
  if (!isArrayLike(bytes)) throw badArgument("bytes", "an array of bytes", bytes);
}

/** Throws unless a SysEx of this size, F0 and F7 included, is within the limit. */
export function checkSysexSize(bytes: number): void {
  if (bytes <= limits.sysexBytes) return;
  throw new MidiError("limit-exceeded", `A SysEx of ${bytes} bytes is past the limit of ${limits.sysexBytes}`);
}

export function checkSysexData(data: unknown, code: "invalid-argument" | "invalid-message"): void {
  if (!isArrayLike(data)) throw new MidiError(code, `SysEx data must be an array of bytes, not ${shown(data)}`);
  checkSysexSize(data.length + 2);
  for (let i = 0; i < data.length; i++) {
    const byte = data[i];
    if (fits(byte, 127)) continue;
    const hint = byte === 0xf0 || byte === 0xf7 ? " (leave out F0 and F7)" : "";
    throw new MidiError(code, `SysEx data[${i}] must be an integer from 0 to 127, not ${shown(byte)}${hint}`);
  }
}

/** Starts a note. Velocity 0 ends it instead, but the message stays a `noteOn`, as it is on the wire. */
export function noteOn(fields: { channel: number; note: number; velocity: number }): MessageOf<"noteOn"> {
  return buildMessage("noteOn", fields);
}

/** Ends a note. The release velocity defaults to 64, which MIDI prescribes for keys that do not sense it. */
export function noteOff(fields: {
  channel: number;
  note: number;
  velocity?: number | undefined;
}): MessageOf<"noteOff"> {
  if (keyCount(checkObject("The argument of noteOff", fields)) > 2) warnOfUnknownFields("noteOff", fields);
  const { channel, note, velocity = DEFAULT_RELEASE_VELOCITY } = fields;
  return buildMessage("noteOff", { channel, note, velocity });
}

/** Aftertouch on one key. */
export function polyPressure(fields: { channel: number; note: number; pressure: number }): MessageOf<"polyPressure"> {
  return buildMessage("polyPressure", fields);
}

/** Sets a controller. Controllers 120-127 are the channel mode messages. */
export function controlChange(fields: {
  channel: number;
  controller: number;
  value: number;
}): MessageOf<"controlChange"> {
  return buildMessage("controlChange", fields);
}

/** Selects a sound, 0-127. */
export function programChange(fields: { channel: number; program: number }): MessageOf<"programChange"> {
  return buildMessage("programChange", fields);
}

/** Aftertouch on a whole channel. */
export function channelPressure(fields: { channel: number; pressure: number }): MessageOf<"channelPressure"> {
  return buildMessage("channelPressure", fields);
}

/** Bends a channel's pitch: 0-16383, at rest on 8192. */
export function pitchBend(fields: { channel: number; value: number }): MessageOf<"pitchBend"> {
  return buildMessage("pitchBend", fields);
}

/** A System Exclusive message. `data` is what lies between F0 and F7; it is copied. */
export function sysex(fields: { data: ArrayLike<number> }): MessageOf<"sysex"> {
  warnOfUnknownFields("sysex", checkObject("The argument of sysex", fields));
  checkSysexData(fields.data, "invalid-argument");
  return { type: "sysex", data: new Uint8Array(fields.data) };
}

/** One of the eight pieces (0-7) of a MIDI Time Code, carrying four bits (0-15). */
export function quarterFrame(fields: { piece: number; value: number }): MessageOf<"quarterFrame"> {
  return buildMessage("quarterFrame", fields);
}

/** Where the next continue resumes, in sixteenth notes from the top of the song. */
export function songPosition(fields: { sixteenths: number }): MessageOf<"songPosition"> {
  return buildMessage("songPosition", fields);
}

/** Selects a song or pattern, 0-127. */
export function songSelect(fields: { song: number }): MessageOf<"songSelect"> {
  return buildMessage("songSelect", fields);
}

/** Asks analogue synthesizers to tune their oscillators. */
export function tuneRequest(): MessageOf<"tuneRequest"> {
  return { type: "tuneRequest" };
}

/** One pulse of the beat clock; there are 24 to a quarter note. */
export function clock(): MessageOf<"clock"> {
  return { type: "clock" };
}

/** Tells followers of the clock to play from the top, on the next pulse. */
export function clockStart(): MessageOf<"start"> {
  return { type: "start" };
}

/** Tells followers of the clock to play from the song position, on the next pulse. */
export function clockContinue(): MessageOf<"continue"> {
  return { type: "continue" };
}

/** Tells followers of the clock to stop and keep their position. */
export function clockStop(): MessageOf<"stop"> {
  return { type: "stop" };
}

/** A sign of life. A receiver that has had one falls silent if 300 ms pass without any message. */
export function activeSensing(): MessageOf<"activeSensing"> {
  return { type: "activeSensing" };
}

/** Returns receivers to their power-up state. */
export function systemReset(): MessageOf<"reset"> {
  return { type: "reset" };
}
