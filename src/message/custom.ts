import { checkFunction, checkObject, checkText } from "../check.js";
import { MidiError, reasonOf } from "../errors.js";
import { type Sendable, splitSendable } from "./sendable.js";
import { invalidMessage } from "./wire.js";

/** An app's own kind of message, made by `defineMessageType`. */
export interface CustomMessageType<Value> {
  readonly name: string;
  /** The value in the bytes of one whole message, or `undefined` if it is of another kind. */
  decode(bytes: Uint8Array): Value | undefined;
  /** The bytes of one whole message, checked and ready to send. */
  encode(value: Value): Uint8Array;
}

/**
 * Defines a kind of message, such as a maker's SysEx. Listen for it with `input.on(type, listener)`.
 *
 * @example
 * const patch = defineMessageType({
 *   name: "patch",
 *   decode: (bytes) => (bytes.length === 4 && bytes[0] === 0xf0 && bytes[1] === 0x7d ? bytes[2] : undefined),
 *   encode: (slot: number) => [0xf0, 0x7d, slot, 0xf7],
 * });
 */
export function defineMessageType<Value>(definition: {
  readonly name: string;
  decode(bytes: Uint8Array): Value | undefined;
  encode(value: Value): Sendable;
}): CustomMessageType<Value> {
  // It may be an instance of a class, with fields of its own, and a misspelt one of ours is refused below.
  checkObject("The argument of defineMessageType", definition);
  const name = checkText("name", definition.name);
  for (const key of ["decode", "encode"] as const) {
    checkFunction(key, definition[key]);
  }
  return Object.freeze({
    name,
    decode: (bytes: Uint8Array) => definition.decode(bytes),
    encode: (value: Value) => soleMessage(name, definition.encode(value)),
  });
}

function soleMessage(typeName: string, data: Sendable): Uint8Array {
  try {
    const messages = splitSendable(data);
    if (messages.length === 1) return messages[0]!;
    throw invalidMessage(`Expected one message, not ${messages.length}`);
  } catch (cause) {
    const code = cause instanceof MidiError ? cause.code : "invalid-message";
    throw new MidiError(code, `Encoding "${typeName}" failed: ${reasonOf(cause)}`, { cause });
  }
}
