import { badArgument, checkObject } from "../../check.js";
import { MidiError } from "../../errors.js";
import { warnOfUnknownKeys } from "../../unknown-keys.js";
import { encodeInto, NOWHERE } from "./encode.js";
import { isText, type KnownType, LAYOUTS, type Layout } from "./layouts.js";
import type { UmpMessage, UmpOf } from "./message.js";

/** The fields that have a default wherever they appear. */
type Defaulted =
  | "group"
  | "attributeType"
  | "attribute"
  | "detach"
  | "reset"
  | "form"
  | "stream"
  | "thirtySecondsPerQuarter"
  | "subdivisions"
  | "alterations"
  | `bass${string}`
  | `version${string}`
  | "filter"
  | "staticBlocks"
  | `midi${1 | 2}`
  | `${string}Jr`
  | "active"
  | "hint"
  | "midi1Port"
  | "ciVersion"
  | "sysex8Streams";

interface AlsoDefaulted {
  noteOff: "velocity";
  keySignature: "tonic";
  chord: "sharps";
  functionBlockDiscovery: "block";
}

type TextType = "text" | "endpointName" | "productInstanceId" | "functionBlockName";

type Optional<Type> = Defaulted | (Type extends keyof AlsoDefaulted ? AlsoDefaulted[Type] : never);

type Given<Type extends KnownType, Message = UmpOf<Type>> = Omit<Message, "type" | "data" | Optional<Type>> & {
  readonly [Name in keyof Message & Optional<Type>]?: Message[Name] | undefined;
} & (Type extends TextType
    ? { readonly text: string }
    : "data" extends keyof Message
      ? { readonly data: ArrayLike<number> }
      : unknown);

type Constructors = {
  readonly [Type in KnownType]: Record<never, never> extends Given<Type>
    ? (fields?: Given<Type>) => UmpOf<Type>
    : (fields: Given<Type>) => UmpOf<Type>;
};

function constructorOf({ type, fields }: Layout): (given?: unknown) => UmpMessage {
  const owner = `ump.${type}`;
  const keys = fields.map(({ name }) => (name === "data" && isText(type) ? "text" : name));
  const known = Object.fromEntries(keys.map((key) => [key, true as const]));
  return (given = {}) => {
    const values = checkObject(`The argument of ${owner}`, given);
    // A message may be spread into a constructor, type and all.
    warnOfUnknownKeys(owner, "type" in values ? undefined : values, known);
    const message: Record<string, unknown> = { type };
    for (const [index, { name, field }] of fields.entries()) {
      const value = keys[index] === "text" ? utf8(values[keys[index]]) : values[name];
      if (value !== undefined) message[name] = value;
      else if (field.fallback !== undefined) message[name] = field.fallback;
    }
    return checked(message as UmpMessage);
  };
}

function checked(message: UmpMessage): UmpMessage {
  try {
    encodeInto(message, NOWHERE);
  } catch (cause) {
    if (!(cause instanceof MidiError) || cause.code !== "invalid-message") throw cause;
    throw new MidiError("invalid-argument", cause.message);
  }
  return "data" in message ? { ...message, data: Uint8Array.from(message.data) } : message;
}

function utf8(text: unknown): Uint8Array {
  if (typeof text !== "string") throw badArgument("text", "a string", text);
  return new TextEncoder().encode(text);
}

/**
 * A constructor for each type of `UmpMessage`, which checks its fields. The group defaults to 0. SysEx takes `data`
 * of any length, and names and texts take `text`.
 *
 * @example ump.noteOn({ group: 0, channel: 0, note: 60, velocity: 0xc000 });
 */
export const ump: Constructors = Object.freeze(
  Object.fromEntries(LAYOUTS.map((layout) => [layout.type, constructorOf(layout)])),
) as unknown as Constructors;
