// Apple's session commands. Each begins with FF FF and two letters.

import { NAME_BYTES } from "../../../../../src/protocol/network-api.js";
import { readPeerText } from "../peer-text.js";
import type { Socket } from "../station.js";

export const CONTROL: Socket = 0;
export const DATA: Socket = 1;

/** Invite, accept, refuse and end. */
export interface Handshake {
  readonly type: "IN" | "OK" | "NO" | "BY";
  readonly token: number;
  readonly ssrc: number;
  readonly name: string;
}

/** One of the three steps of a clock exchange. Each side fills in its own times. */
export interface Sync {
  readonly type: "CK";
  readonly ssrc: number;
  readonly count: number;
  readonly times: readonly [bigint, bigint, bigint];
}

/** The newest packet that the receiver has. */
export interface Feedback {
  readonly type: "RS";
  readonly ssrc: number;
  readonly sequence: number;
}

export type Command = Handshake | Sync | Feedback;

const SIGNATURE = 0xffff;
const VERSION = 2;

export function isCommand(datagram: Buffer): boolean {
  return datagram.length >= 4 && datagram.readUInt16BE(0) === SIGNATURE;
}

/** Gives `undefined` for anything unknown or cut short. */
export function decodeCommand(datagram: Buffer): Command | undefined {
  if (!isCommand(datagram)) return undefined;
  const type = datagram.toString("latin1", 2, 4);
  switch (type) {
    case "IN":
    case "OK":
    case "NO":
    case "BY": {
      if (datagram.length < 16 || datagram.readUInt32BE(4) !== VERSION) return undefined;
      const name = readPeerText(datagram.subarray(16), NAME_BYTES);
      return { type, token: datagram.readUInt32BE(8), ssrc: datagram.readUInt32BE(12), name };
    }
    case "CK": {
      if (datagram.length < 36 || datagram[8]! > 2) return undefined;
      const time = (slot: number): bigint => datagram.readBigUInt64BE(12 + 8 * slot);
      return { type, ssrc: datagram.readUInt32BE(4), count: datagram[8]!, times: [time(0), time(1), time(2)] };
    }
    case "RS":
      if (datagram.length < 10) return undefined;
      return { type, ssrc: datagram.readUInt32BE(4), sequence: datagram.readUInt16BE(8) };
    default:
      return undefined;
  }
}

export function encodeCommand(command: Command): Buffer {
  const start = (length: number): Buffer => {
    const datagram = Buffer.alloc(length);
    datagram.writeUInt16BE(SIGNATURE);
    datagram.write(command.type, 2, "latin1");
    return datagram;
  };
  if (command.type === "CK") {
    const datagram = start(36);
    datagram.writeUInt32BE(command.ssrc, 4);
    datagram[8] = command.count;
    for (const [slot, time] of command.times.entries()) datagram.writeBigUInt64BE(time, 12 + 8 * slot);
    return datagram;
  }
  if (command.type === "RS") {
    const datagram = start(12);
    datagram.writeUInt32BE(command.ssrc, 4);
    datagram.writeUInt16BE(command.sequence, 8);
    return datagram;
  }
  const datagram = start(16 + (command.name ? Buffer.byteLength(command.name) + 1 : 0));
  datagram.writeUInt32BE(VERSION, 4);
  datagram.writeUInt32BE(command.token, 8);
  datagram.writeUInt32BE(command.ssrc, 12);
  datagram.write(command.name, 16);
  return datagram;
}
