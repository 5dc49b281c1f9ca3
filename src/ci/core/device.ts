import { badArgument, checkInteger, checkNumber, checkSignal } from "../../check.js";
import { ciLimits } from "./limits.js";
import { category, FUNCTION_BLOCK, GROUP, LAST_MUID, type Message } from "./messages.js";

/** The seven-bit bytes by which a device names itself in Discovery. */
export interface DeviceIdentity {
  /** Three bytes. A one-byte SysEx id is followed by two zeros. */
  readonly manufacturerId: readonly number[];
  /** Two bytes, least significant first. */
  readonly familyId: readonly number[];
  /** Two bytes, least significant first. */
  readonly modelId: readonly number[];
  /** Four bytes. */
  readonly versionId: readonly number[];
}

/** A MIDI-CI device that has made itself known. */
export interface CIDevice extends DeviceIdentity {
  /** Its 28-bit address. A device draws a new one each time that it starts. */
  readonly muid: number;
  readonly ciVersion: "1.1" | "1.2";
  readonly supports: {
    readonly profiles: boolean;
    readonly propertyExchange: boolean;
    readonly processInquiry: boolean;
  };
  /** The longest message that it accepts. */
  readonly maxSysexBytes: number;
  /** The source on which it was heard. */
  readonly sourceId: string;
}

/** Reaches a device through a destination of your choice, discovered or not. */
export interface DeviceHandle {
  readonly muid: number;
  readonly destinationId: string;
}

/** A discovered device, its MUID, or a handle. */
export type DeviceTarget = CIDevice | DeviceHandle | number;

/** A channel (0-15), the group, or the whole function block, which in MIDI-CI 1.1 is the whole port. */
export type CIAddress = number | "group" | "functionBlock";

/** What every request accepts. */
export interface RequestOptions {
  /** How long the device may stay silent, counted from when the request is written and again from each reply. */
  readonly timeoutMs?: number | undefined;
  readonly signal?: AbortSignal | undefined;
}

export const REQUEST_KEYS = { timeoutMs: true, signal: true } as const;

/** What every device with profiles or Property Exchange must accept. */
export const DEFAULT_MAX_SYSEX = 512;
const SMALLEST_MAX_SYSEX = 128;

export function describeDevice(message: Message<"discovery" | "discoveryReply">, sourceId: string): CIDevice {
  const { manufacturerId, familyId, modelId, versionId, categories, maxSysEx } = message;
  return {
    muid: message.source,
    manufacturerId,
    familyId,
    modelId,
    versionId,
    ciVersion: message.version >= 2 ? "1.2" : "1.1",
    supports: {
      profiles: (categories & category.profiles) !== 0,
      propertyExchange: (categories & category.propertyExchange) !== 0,
      processInquiry: (categories & category.processInquiry) !== 0,
    },
    // MIDI2Kit declares 0 and means "any".
    maxSysexBytes: maxSysEx === 0 ? DEFAULT_MAX_SYSEX : Math.max(maxSysEx, SMALLEST_MAX_SYSEX),
    sourceId,
  };
}

export function sameIdentity(a: DeviceIdentity, b: DeviceIdentity): boolean {
  const keys = ["manufacturerId", "familyId", "modelId", "versionId"] as const;
  return keys.every((key) => Bun.deepEquals(a[key], b[key]));
}

export function muidOf(target: DeviceTarget): number {
  const muid = typeof target === "object" ? target?.muid : target;
  if (typeof muid !== "number") throw badArgument("The device", "a discovered device, a MUID or a handle", target);
  return checkInteger("The MUID", muid, 0, LAST_MUID);
}

export function addressByte(address: CIAddress = "functionBlock"): number {
  if (address === "functionBlock") return FUNCTION_BLOCK;
  if (address === "group") return GROUP;
  if (Number.isInteger(address) && address >= 0 && address <= 15) return address;
  throw badArgument("address", 'a channel from 0 to 15, "group" or "functionBlock"', address);
}

export function addressOf(byte: number): CIAddress {
  if (byte === FUNCTION_BLOCK) return "functionBlock";
  return byte === GROUP ? "group" : byte;
}

/** Checks the options and returns the time-out that applies. */
export function timeoutOf({ timeoutMs, signal }: RequestOptions, defaultMs: number): number {
  checkSignal(signal);
  return checkNumber("timeoutMs", timeoutMs ?? defaultMs, 1, ciLimits.timeoutMs);
}
