import { Controller } from "../../message/controller-numbers.js";
import { SYSEX_END } from "../../message/word.js";
import type { ChannelArea } from "./setting.js";

/** The byte after F0. */
export const Maker = { roland: 0x41, yamaha: 0x43, nonRealtime: 0x7e, realtime: 0x7f } as const;
export const GS_MODEL = 0x42;
export const XG_MODEL = 0x4c;
const ROLAND_SET = 0x12;
export const DRUM_CHANNEL = 9;

/** A GS or XG SysEx that writes bytes from an address on. */
export interface ParameterWrite {
  readonly map: AddressMap;
  /** Three bytes. The upper two are the block. */
  readonly address: number;
  readonly data: Uint8Array;
  /** The same device's message for another write. */
  encode(address: number, data: readonly number[]): Uint8Array;
}

/** The first and last address within a block, and what the manuals say of them. */
type Rows<Fact> = readonly (readonly [first: number, last: number, fact: Fact])[];

/** What is known of one block of addresses. */
export interface Block {
  /** What a reset leaves. */
  readonly defaults?: Rows<number>;
  /** An effect's parameters, and its default type, whose address is the first. Choosing a type sets them all. */
  readonly effects?: Rows<readonly number[]>;
  /** What a channel message can set too. */
  readonly aliases?: Rows<ChannelArea>;
}

/** Where GS or XG keeps what. Parts are numbered by the channel that they listen to after a reset. */
export interface AddressMap {
  blockAt(block: number): Block | undefined;
  /** The part that a block belongs to, or -1. */
  partAt(block: number): number;
  /** The drum kit that a block edits, or -1. */
  kitAt(block: number): number;
  /** Addresses in a part's main block. */
  readonly part: { readonly channel: number; readonly mode: number; readonly bank: number };
  /** The part mode that means the first kit. 0 is no kit, and one between is a kit that cannot be edited. */
  readonly firstKitMode: number;
  /** The address to which a kit's number is written to take back its edits. */
  readonly kitReset?: number;
  isMainBlock(block: number): boolean;
}

export function factAt<Fact>(rows: Rows<Fact> | undefined, address: number): Fact | undefined {
  return rows?.find(([first, last]) => address >= first && address <= last)?.[2];
}

/** Both makers have master tune, volume and transposition here, if not at the same addresses. */
const MASTER: Block = {
  defaults: [
    [0x01, 0x01, 4],
    [0x00, 0x03, 0],
    [0x04, 0x04, 127],
    [0x05, 0x06, 64],
  ],
};

const GS_EFFECTS: Block = {
  effects: [
    [0x30, 0x37, [4]],
    [0x38, 0x40, [2]],
    [0x50, 0x5a, [0]],
  ],
};

const gsPart = (part: number): Block => ({
  defaults: [
    [0x00, 0x01, 0],
    [0x13, 0x13, 1],
    [0x15, 0x15, part === DRUM_CHANNEL ? 1 : 0],
    [0x16, 0x16, 64],
    [0x19, 0x19, 100],
    [0x1a, 0x1c, 64],
    [0x1d, 0x1d, 0],
    [0x1e, 0x1e, 127],
    [0x21, 0x21, 0],
    [0x22, 0x22, 40],
    [0x30, 0x37, 64],
    [0x40, 0x4b, 64],
  ],
  aliases: [
    [0x00, 0x01, "program"],
    [0x13, 0x13, "voicing"],
    [0x15, 0x15, "program"],
    [0x19, 0x19, Controller.volume],
    [0x1c, 0x1c, Controller.pan],
    [0x21, 0x21, 93],
    [0x22, 0x22, Controller.reverb],
    [0x2c, 0x2c, 94],
    [0x30, 0x37, "tone"],
  ],
});

const GS_PART_CONTROLS: Block = { defaults: [[0x10, 0x10, 66]], aliases: [[0x10, 0x10, "bend range"]] };

const GS: AddressMap = {
  blockAt(block) {
    if (block >> 4 === 0x402) return GS_PART_CONTROLS;
    if (this.isMainBlock(block)) return gsPart(this.partAt(block));
    return block === 0x4000 ? MASTER : block === 0x4001 ? GS_EFFECTS : undefined;
  },
  partAt(block) {
    if (block < 0x4010 || block > 0x402f) return -1;
    // The drum part has the first block.
    const number = block & 15;
    return number === 0 ? DRUM_CHANNEL : number <= DRUM_CHANNEL ? number - 1 : number;
  },
  kitAt: (block) => (block >> 8 === 0x41 ? (block >> 4) & 7 : -1),
  part: { channel: 0x02, mode: 0x15, bank: 0x00 },
  firstKitMode: 1,
  isMainBlock: (block) => block >> 4 === 0x401,
};

const XG_EFFECTS: Block = {
  defaults: [
    [0x0c, 0x0d, 64],
    [0x2c, 0x2d, 64],
    [0x2e, 0x2e, 0],
    [0x56, 0x57, 64],
    [0x58, 0x5a, 0],
    [0x5b, 0x5b, 127],
  ],
  effects: [
    [0x00, 0x15, [0x01, 0]],
    [0x20, 0x35, [0x41, 0]],
    [0x40, 0x75, [0x05, 0]],
  ],
};

const xgPart = (part: number): Block => ({
  defaults: [
    [0x01, 0x01, part === DRUM_CHANNEL ? 127 : 0],
    [0x02, 0x03, 0],
    [0x05, 0x05, 1],
    [0x07, 0x07, part === DRUM_CHANNEL ? 2 : 0],
    [0x08, 0x08, 64],
    [0x0b, 0x0b, 100],
    [0x0c, 0x0e, 64],
    [0x0f, 0x0f, 0],
    [0x10, 0x11, 127],
    [0x12, 0x12, 0],
    [0x13, 0x13, 40],
    [0x14, 0x14, 0],
    [0x15, 0x1c, 64],
    [0x23, 0x23, 66],
    [0x41, 0x4c, 64],
  ],
  aliases: [
    [0x01, 0x03, "program"],
    [0x05, 0x05, "voicing"],
    [0x07, 0x07, "program"],
    [0x0b, 0x0b, Controller.volume],
    [0x0e, 0x0e, Controller.pan],
    [0x12, 0x12, 93],
    [0x13, 0x13, Controller.reverb],
    [0x14, 0x14, 94],
    [0x15, 0x1c, "tone"],
    [0x23, 0x23, "bend range"],
  ],
});

const XG: AddressMap = {
  blockAt(block) {
    if (this.isMainBlock(block)) return xgPart(this.partAt(block));
    return block === 0x0000 ? MASTER : block === 0x0201 ? XG_EFFECTS : undefined;
  },
  partAt: (block) => (block >> 4 === 0x080 ? block & 15 : -1),
  kitAt: (block) => (block >> 12 === 0x3 ? (block >> 8) & 15 : -1),
  part: { channel: 0x04, mode: 0x07, bank: 0x01 },
  firstKitMode: 2,
  kitReset: 0x00007d,
  isMainBlock: (block) => block >> 4 === 0x080,
};

const addressAt = (bytes: Uint8Array, at: number) => (bytes[at]! << 16) | (bytes[at + 1]! << 8) | bytes[at + 2]!;
const addressBytes = (address: number) => [address >> 16, (address >> 8) & 0x7f, address & 0x7f];

/** Reads a GS Data Set. */
function rolandWrite(bytes: Uint8Array): ParameterWrite | undefined {
  if (bytes[1] !== Maker.roland || bytes[3] !== GS_MODEL || bytes[4] !== ROLAND_SET || bytes.length < 10) return;
  const encode = (address: number, data: readonly number[]): Uint8Array => {
    const summed = [...addressBytes(address), ...data];
    return Uint8Array.of(
      ...bytes.subarray(0, 5),
      ...summed,
      -summed.reduce((sum, byte) => sum + byte) & 0x7f,
      SYSEX_END,
    );
  };
  return { map: GS, address: addressAt(bytes, 5), data: bytes.subarray(8, -2), encode };
}

/** Reads an XG Parameter Change. */
function yamahaWrite(bytes: Uint8Array): ParameterWrite | undefined {
  if (bytes[1] !== Maker.yamaha || bytes[2]! >> 4 !== 1 || bytes[3] !== XG_MODEL || bytes.length < 9) return;
  const encode = (address: number, data: readonly number[]): Uint8Array =>
    Uint8Array.of(...bytes.subarray(0, 4), ...addressBytes(address), ...data, SYSEX_END);
  return { map: XG, address: addressAt(bytes, 4), data: bytes.subarray(7, -1), encode };
}

export function parameterWrite(bytes: Uint8Array): ParameterWrite | undefined {
  return rolandWrite(bytes) ?? yamahaWrite(bytes);
}

/** The byte that a write puts at an address of its block. */
export function writtenAt({ address, data }: ParameterWrite, at: number): number | undefined {
  return data[at - (address & 0xff)];
}
