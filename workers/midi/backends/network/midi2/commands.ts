// Network MIDI 2.0's datagrams: "MIDI", then commands of a four-byte header and a payload of whole words.

import { wordCountOf } from "../../../../../src/message/ump/packet.js";
import { NAME_BYTES, PRODUCT_ID_BYTES } from "../../../../../src/protocol/network-api.js";
import { readPeerText } from "../peer-text.js";

export const Code = {
  invitation: 0x01,
  secretDigest: 0x02,
  userDigest: 0x03,
  accepted: 0x10,
  pending: 0x11,
  secretRequired: 0x12,
  userRequired: 0x13,
  ping: 0x20,
  pingReply: 0x21,
  retransmit: 0x80,
  retransmitError: 0x81,
  reset: 0x82,
  resetReply: 0x83,
  nak: 0x8f,
  bye: 0xf0,
  byeReply: 0xf1,
  data: 0xff,
} as const;

/** The kinds of authentication that an invitation offers. */
export const Can = { secret: 1, user: 2 } as const;
/** Why a host asks for a digest. */
export const Attempt = { first: 0, wrongDigest: 1, unknownUser: 2 } as const;
export const Nak = { unsupported: 0x01, unexpected: 0x02, malformed: 0x03 } as const;
export const Bye = {
  user: 0x01,
  powerDown: 0x02,
  tooMuchLoss: 0x03,
  timeout: 0x04,
  noSession: 0x05,
  noInvitation: 0x06,
  protocolError: 0x07,
  full: 0x40,
  digestWithoutInvitation: 0x41,
  refused: 0x42,
  authenticationFailed: 0x43,
  unknownUser: 0x44,
  noCommonMethod: 0x45,
  cancelled: 0x80,
} as const;
export const NOT_IN_BUFFER = 0x01;

export const MAX_DATA_WORDS = 64;
export const NONCE_BYTES = 16;
export const SIGNATURE_BYTES = 4;

const SIGNATURE = 0x4d494449;
const DIGEST_BYTES = 32;
const TEXT_BYTES = 256;
/** What amidi2net sends for a NAK. To NAK it as unknown would never end. */
const MISTAKEN_NAK = 0x7f;

export interface Identity {
  readonly name: string;
  readonly productId: string;
}

export type Command =
  | ({ readonly type: "invitation"; readonly capabilities: number } & Identity)
  | { readonly type: "secretDigest"; readonly digest: Buffer }
  | { readonly type: "userDigest"; readonly digest: Buffer; readonly user: string }
  | ({ readonly type: "accepted" | "pending" } & Identity)
  | ({ readonly type: "secretRequired" | "userRequired"; readonly attempt: number; readonly nonce: Buffer } & Identity)
  | { readonly type: "ping" | "pingReply"; readonly id: number }
  /** A count of 0 means all from `sequence` on. */
  | { readonly type: "retransmit"; readonly sequence: number; readonly count: number }
  | { readonly type: "retransmitError"; readonly reason: number; readonly sequence: number }
  | { readonly type: "reset" | "resetReply" | "byeReply" }
  | { readonly type: "nak"; readonly reason: number; readonly refused: number; readonly text?: string }
  | { readonly type: "bye"; readonly reason: number; readonly text?: string }
  | { readonly type: "data"; readonly sequence: number; readonly words: readonly number[] };

type Content = Command | { readonly type: "unknown" | "malformed" };

/** With its header, which a NAK must quote. */
export type Received = Content & { readonly header: number };

/** Gives nothing for a datagram of another protocol. The result keeps no view of the datagram. */
export function decodeDatagram(datagram: Buffer): Received[] {
  const commands: Received[] = [];
  if (datagram.length < SIGNATURE_BYTES || datagram.readUInt32BE(0) !== SIGNATURE) return commands;
  for (let at = SIGNATURE_BYTES; at + 4 <= datagram.length; ) {
    const header = datagram.readUInt32BE(at);
    const start = at + 4;
    at = start + 4 * datagram[at + 1]!;
    if (at > datagram.length) commands.push({ type: "malformed", header });
    else if (header >>> 24 === Code.data) commands.push(decodeData(header, datagram, start, at));
    else commands.push({ ...(decodeOther(header, datagram.subarray(start, at)) ?? { type: "malformed" }), header });
  }
  return commands;
}

function decodeData(header: number, datagram: Buffer, start: number, end: number): Received {
  const words: number[] = [];
  let whole = 0;
  for (let at = start; at < end; at += 4) words.push(datagram.readUInt32BE(at));
  while (whole < words.length) whole += wordCountOf(words[whole]!);
  return whole > words.length
    ? { type: "malformed", header }
    : { type: "data", sequence: header & 0xffff, words, header };
}

function decodeOther(header: number, payload: Buffer): Content | undefined {
  const [code, data1, data2] = [header >>> 24, (header >> 8) & 0xff, header & 0xff];
  const bytes = (count: number): Buffer => Buffer.from(payload.subarray(0, count));
  const text = (start: number): string => readPeerText(payload.subarray(start), TEXT_BYTES);
  const identity = (start: number): Identity | undefined => {
    const nameEnd = start + 4 * data1;
    if (nameEnd > payload.length) return undefined;
    const name = readPeerText(payload.subarray(start, nameEnd), NAME_BYTES);
    return { name, productId: readPeerText(payload.subarray(nameEnd), PRODUCT_ID_BYTES) };
  };
  const hasWord = payload.length >= 4;
  switch (code) {
    case Code.invitation: {
      const own = identity(0);
      return own && { type: "invitation", capabilities: data2, ...own };
    }
    case Code.secretDigest:
    case Code.userDigest: {
      if (payload.length < DIGEST_BYTES) return undefined;
      const digest = bytes(DIGEST_BYTES);
      if (code === Code.secretDigest) return { type: "secretDigest", digest };
      return { type: "userDigest", digest, user: text(DIGEST_BYTES) };
    }
    case Code.accepted:
    case Code.pending: {
      const own = identity(0);
      return own && { type: code === Code.accepted ? "accepted" : "pending", ...own };
    }
    case Code.secretRequired:
    case Code.userRequired: {
      const own = identity(NONCE_BYTES);
      const type = code === Code.secretRequired ? "secretRequired" : "userRequired";
      return own && { type, attempt: data2, nonce: bytes(NONCE_BYTES), ...own };
    }
    case Code.ping:
    case Code.pingReply:
      return hasWord ? { type: code === Code.ping ? "ping" : "pingReply", id: payload.readUInt32BE() } : undefined;
    case Code.retransmit:
      return hasWord ? { type: "retransmit", sequence: header & 0xffff, count: payload.readUInt16BE() } : undefined;
    case Code.retransmitError:
      return { type: "retransmitError", reason: data1, sequence: hasWord ? payload.readUInt16BE() : 0 };
    case Code.reset:
      return { type: "reset" };
    case Code.resetReply:
      return { type: "resetReply" };
    case Code.nak:
    case MISTAKEN_NAK:
      return { type: "nak", reason: data1, refused: hasWord ? payload.readUInt32BE() : 0, text: text(4) };
    case Code.bye:
      return { type: "bye", reason: data1, text: text(0) };
    case Code.byeReply:
      return { type: "byeReply" };
    default:
      return { type: "unknown" };
  }
}

export function sizeOfData(words: readonly number[]): number {
  return 4 + 4 * words.length;
}

/** Each of these writes at an offset, and returns the offset after what it wrote. */
export function writeSignature(out: Buffer): number {
  return out.writeUInt32BE(SIGNATURE, 0);
}

export function writeData(out: Buffer, offset: number, sequence: number, words: readonly number[]): number {
  out[offset] = Code.data;
  out[offset + 1] = words.length;
  let at = out.writeUInt16BE(sequence & 0xffff, offset + 2);
  for (const word of words) at = out.writeUInt32BE(word, at);
  return at;
}

export function encodeDatagram(...commands: readonly Command[]): Buffer {
  return Buffer.concat([wordOf(SIGNATURE), ...commands.map(encodeCommand)]);
}

function encodeCommand(command: Command): Buffer {
  const build = (data1: number, data2: number, ...parts: Buffer[]): Buffer => {
    const payload = Buffer.concat(parts);
    return Buffer.concat([Uint8Array.of(Code[command.type], payload.length / 4, data1, data2), payload]);
  };
  const identified = ({ name, productId }: Identity, data2: number, ...before: Buffer[]): Buffer =>
    build(padded(name).length / 4, data2, ...before, padded(name), padded(productId));
  switch (command.type) {
    case "invitation":
      return identified(command, command.capabilities);
    case "secretDigest":
      return build(0, 0, command.digest);
    case "userDigest":
      return build(0, 0, command.digest, padded(command.user));
    case "accepted":
    case "pending":
      return identified(command, 0);
    case "secretRequired":
    case "userRequired":
      return identified(command, command.attempt, command.nonce);
    case "ping":
    case "pingReply":
      return build(0, 0, wordOf(command.id));
    case "retransmit":
      return build(command.sequence >> 8, command.sequence, wordOf(command.count << 16));
    case "retransmitError":
      return build(command.reason, 0, wordOf(command.sequence << 16));
    case "nak":
      return build(command.reason, 0, wordOf(command.refused), padded(command.text));
    case "bye":
      return build(command.reason, 0, padded(command.text));
    case "data":
      return build(command.sequence >> 8, command.sequence, ...command.words.map(wordOf));
    default:
      return build(0, 0);
  }
}

function wordOf(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value >>> 0);
  return bytes;
}

function padded(text = ""): Buffer {
  const bytes = Buffer.alloc(4 * Math.ceil(Buffer.byteLength(text) / 4));
  bytes.write(text);
  return bytes;
}
