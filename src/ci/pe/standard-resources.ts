import type { DeviceIdentity } from "../core/device.js";
import { BadData } from "./errors.js";
import { BINARY_TYPE, isRecord, JSON_TYPE, lenient } from "./json.js";

/** Points to a related resource, such as the program list of a channel. */
export interface PELink {
  readonly resource: string;
  readonly resId?: string;
  readonly title?: string;
  readonly role?: string;
}

/** The `DeviceInfo` resource. The standard requires the ids and the four names, but devices leave some out. */
export interface DeviceInfo extends Partial<DeviceIdentity> {
  readonly manufacturer?: string;
  readonly family?: string;
  readonly model?: string;
  readonly version?: string;
  readonly serialNumber?: string;
  readonly links?: readonly PELink[];
}

/** An entry of `ResourceList`, with the standard's defaults filled in. */
export interface ResourceInfo {
  readonly resource: string;
  readonly canGet: boolean;
  readonly canSet: "none" | "full" | "partial";
  readonly canSubscribe: boolean;
  readonly canPaginate: boolean;
  readonly requireResId: boolean;
  /** Whether a Get may use flow control. */
  readonly fcOnGet: boolean;
  /** Whether a Set may use flow control. */
  readonly fcOnSet: boolean;
  readonly mediaTypes: readonly string[];
  readonly encodings: readonly string[];
  /** A JSON Schema of the value. */
  readonly schema?: Readonly<Record<string, unknown>>;
}

/** An entry of `ChannelList`. */
export interface ChannelInfo {
  readonly title: string;
  /** Counted from 0, like every channel in code. The device sends it counted from 1. */
  readonly channel: number;
  readonly programTitle?: string;
  readonly bankPC?: ProgramInfo["bankPC"];
  readonly links?: readonly PELink[];
}

/** An entry of `ProgramList`. */
export interface ProgramInfo {
  readonly title: string;
  readonly bankPC: readonly [bankMsb: number, bankLsb: number, program: number];
  readonly category?: readonly string[];
  readonly tags?: readonly string[];
}

export const resourceDefaults: Omit<ResourceInfo, "resource"> = {
  canGet: true,
  canSet: "none",
  canSubscribe: false,
  canPaginate: false,
  requireResId: false,
  fcOnGet: false,
  fcOnSet: false,
  mediaTypes: [JSON_TYPE],
  encodings: ["ASCII"],
};

const settable = ["CurrentMode", "LocalOn", "ExternalSync", "BasicChannelRx", "BasicChannelTx"];
const plain = [
  "ResourceList",
  "DeviceInfo",
  "ChannelList",
  "ModeList",
  "ChannelMode",
  "StateList",
  "AllCtrlList",
  "MaxSysex8Streams",
];
/** The resources that the standard defines, and how each differs from `resourceDefaults`. */
const ownDefaults = new Map<string, Partial<ResourceInfo>>([
  ["ProgramList", { requireResId: true, canPaginate: true }],
  ["State", { requireResId: true, canSet: "full", encodings: ["Mcoded7"], mediaTypes: [BINARY_TYPE] }],
  ...["JSONSchema", "ChCtrlList", "CtrlMapList"].map((name) => [name, { requireResId: true }] as const),
  ...settable.map((name) => [name, { canSet: "full" }] as const),
  ...plain.map((name) => [name, {}] as const),
]);

export function isStandard(resource: string): boolean {
  return ownDefaults.has(resource);
}

/** What an entry that gives only this name means. */
export function defaultsOf(resource: string): ResourceInfo {
  return { resource, ...resourceDefaults, ...ownDefaults.get(resource) };
}

/** Returns the value in its proper type, or undefined if it has none. */
type Reader = (value: unknown) => unknown;

const { string, number, boolean } = lenient;
const listOf =
  (read: Reader, length?: number): Reader =>
  (value) => {
    if (!Array.isArray(value) || value.length !== (length ?? value.length)) return undefined;
    const items = value.map(read);
    return items.includes(undefined) ? undefined : items;
  };
const links = listOf((link) =>
  readFields("a link", link, { resource: string }, { resId: string, title: string, role: string }),
);
const bankPC = listOf(number, 3);

/** Checks the keys that we promise a type for, and keeps the others as they came. */
function readFields<T>(
  what: string,
  value: unknown,
  required: Record<string, Reader>,
  optional: Record<string, Reader>,
): T {
  if (!isRecord(value)) throw new BadData(`${what} is not an object`);
  const result = { ...value };
  for (const [key, read] of Object.entries({ ...required, ...optional })) {
    if (value[key] === undefined || value[key] === null) {
      if (key in required) throw new BadData(`${what} has no ${key}`);
      delete result[key];
      continue;
    }
    result[key] = read(value[key]);
    if (result[key] === undefined) throw new BadData(`${what} has a ${key} of the wrong form`);
  }
  return result as T;
}

export function readList(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw new BadData("the body is not a list");
}

export function readDeviceInfo(value: unknown): DeviceInfo {
  // MIDI2Kit has its own names for two of the keys.
  const { manufacturerName, productName } = isRecord(value) ? value : ({} as Record<string, unknown>);
  const renamed = isRecord(value) ? { manufacturer: manufacturerName, model: productName, ...value } : value;
  const ids = listOf(number);
  const names = { manufacturer: string, family: string, model: string, version: string, serialNumber: string };
  const identity = { manufacturerId: ids, familyId: ids, modelId: ids, versionId: ids };
  return readFields("the body", renamed, {}, { ...identity, ...names, links });
}

export function readResourceInfo(value: unknown, index: number): ResourceInfo {
  const flags = ["canGet", "canSubscribe", "canPaginate", "requireResId", "fcOnGet", "fcOnSet"];
  const canSet: Reader = (given) => {
    const flag = boolean(given);
    if (flag !== undefined) return flag ? "full" : "none";
    return ["none", "full", "partial"].find((name) => name === given);
  };
  const schema: Reader = (given) => (isRecord(given) ? given : typeof given === "string" ? { $ref: given } : undefined);
  const entry = readFields<ResourceInfo>(
    `entry ${index}`,
    value,
    { resource: string },
    {
      ...Object.fromEntries(flags.map((flag) => [flag, boolean])),
      canSet,
      schema,
      mediaTypes: listOf(string),
      encodings: listOf(string),
    },
  );
  return { ...defaultsOf(entry.resource), ...entry };
}

export function readChannelInfo(value: unknown, index: number): ChannelInfo {
  const channel: Reader = (given) => ((number(given) ?? 0) >= 1 ? Number(given) - 1 : undefined);
  return readFields(`entry ${index}`, value, { title: string, channel }, { programTitle: string, bankPC, links });
}

export function readProgramInfo(value: unknown, index: number): ProgramInfo {
  const names = listOf(string);
  return readFields(`entry ${index}`, value, { title: string, bankPC }, { category: names, tags: names });
}
