import { reasonOf } from "../../errors.js";
import { hexByte } from "../../message/hex.js";
import { Cursor, type Field, join, u28 } from "./fields.js";
import {
  type Body,
  type Envelope,
  layouts,
  type Message,
  type MessageType,
  nakCode,
  type Unreadable,
} from "./messages.js";

const HEADER_BYTES = 14;
const FORMAT_BITS = 0x70;

type Fields = readonly (readonly [name: string, field: Field<unknown>])[];

const shapes = Object.entries(layouts).map(([type, layout]) => ({
  type: type as MessageType,
  subId: layout.subId as number,
  fields: Object.entries(layout.fields) as Fields,
  added: Object.entries("added" in layout ? layout.added : {}) as Fields,
  isChunk: "requestId" in layout.fields,
}));
const byType = new Map(shapes.map((shape) => [shape.type, shape]));
const bySubId = new Map(shapes.map((shape) => [shape.subId, shape]));

/** Writes exactly the fields that the message's version defines. */
export function encodeMessage(message: Envelope & Body): Uint8Array {
  const { subId, fields, added } = byType.get(message.type)!;
  const values = message as unknown as Record<string, unknown>;
  return join([
    [0xf0, 0x7e, message.address, 0x0d, subId, message.version],
    u28.write(message.source),
    u28.write(message.destination),
    ...(message.version >= 2 ? [...fields, ...added] : fields).map(([name, field]) => field.write(values[name])),
    [0xf7],
  ]);
}

/**
 * Reads a MIDI-CI message, or returns undefined for any other. Never throws. Extra bytes are ignored,
 * and a version 1.2 message may stop where a 1.1 message does. Data fields are views of `bytes`.
 */
export function decodeMessage(bytes: Uint8Array): Message | Unreadable | undefined {
  if (bytes.length <= HEADER_BYTES || bytes[0] !== 0xf0 || bytes[1] !== 0x7e || bytes[3] !== 0x0d) return undefined;
  const stray = bytes.findIndex((byte, index) => byte > 0x7f && index > 0);
  if (stray >= 0 && stray < HEADER_BYTES) return undefined;

  const cursor = new Cursor(bytes.subarray(6, -1));
  const subId = bytes[4]!;
  const envelope: Envelope = {
    address: bytes[2]!,
    version: bytes[5]!,
    source: u28.read(cursor),
    destination: u28.read(cursor),
  };
  const shape = bySubId.get(subId);
  const unreadable = (statusCode: number, reason: string): Unreadable => {
    const requestId = shape?.isChunk && bytes[HEADER_BYTES]! <= 0x7f ? bytes[HEADER_BYTES] : undefined;
    return { type: "unreadable", ...envelope, subId, statusCode, reason, requestId };
  };

  if (envelope.version & FORMAT_BITS) {
    return unreadable(nakCode.unsupportedVersion, `message version ${hexByte(envelope.version)} is not supported`);
  }
  if (!shape) return unreadable(nakCode.unsupportedMessage, `message type ${hexByte(subId)} is not supported`);
  if (stray !== bytes.length - 1 || bytes[stray] !== 0xf7) {
    const fault = stray < 0 ? "has no F7" : `has the status byte ${hexByte(bytes[stray]!)} at offset ${stray}`;
    return unreadable(nakCode.malformed, `${shape.type} ${fault}`);
  }

  const message: Record<string, unknown> = { type: shape.type, ...envelope };
  for (const [index, [name, field]] of [...shape.fields, ...shape.added].entries()) {
    if (index >= shape.fields.length && (envelope.version < 2 || cursor.left === 0)) break;
    if (name === "chunkCount" && cursor.left === 0 && (shape.type === "peGet" || shape.type === "peSubscription")) {
      // MIDI2Kit ends these two after the header, and KORG's responder accepts that.
      Object.assign(message, { chunkCount: 1, chunkNumber: 1, data: new Uint8Array() });
      break;
    }
    try {
      message[name] = field.read(cursor);
    } catch (thrown) {
      return unreadable(nakCode.malformed, `the ${name} of ${shape.type} ${reasonOf(thrown)}`);
    }
  }
  return message as unknown as Message;
}
