import { shown } from "../../check.js";
import { MidiError } from "../../errors.js";
import type { UmpEndpoint } from "../../message/ump/endpoint-description.js";
import type { Protocol } from "../../message/ump/packet.js";
import { entriesOf } from "../../unknown-keys.js";

/** Any value that JSON can hold. */
export type JsonValue = string | number | boolean | null | readonly JsonValue[] | { readonly [key: string]: JsonValue };

/**
 * What can be known of a device, entity or endpoint. An object inherits what it lacks from its owner.
 * The first group changes how the engine behaves; the rest only describes.
 */
export interface Properties {
  /** It is absent for now. The system sets it for its ports; an app may set it on its own objects. */
  offline: boolean;
  /** Hidden from other clients and, for a virtual endpoint, from other programs. */
  private: boolean;
  /** 3,125 for hardware, 50,000 for other programs, and no limit within the process. */
  maxSysexBytesPerSecond: number;
  /** The pace of a burst after its first 96 messages: 8,000, or no limit within the process. */
  maxMessagesPerSecond: number;
  /** A virtual or driver's destination gets timed messages this much early, each with its time. */
  advanceScheduleTimeMs: number;
  /** Ids of the objects that this one is cabled to. Not inherited. */
  connections: readonly string[];
  /** What this destination is sent comes out of its entity's sources. Set it on a loop that the system does not reveal. */
  isLoop: boolean;

  name: string;
  displayName: string;
  uniqueId: string;
  manufacturer: string;
  model: string;
  /** The SysEx device id. */
  deviceId: number;
  driverOwner: string;
  driverVersion: number;
  driverDeviceEditorApp: string;
  image: string;
  factoryPatchNameFile: string;
  userPatchNameFile: string;
  nameConfiguration: { readonly [key: string]: JsonValue };
  /** Channels, 0-15. */
  receiveChannels: readonly number[];
  transmitChannels: readonly number[];
  maxReceiveChannels: number;
  maxTransmitChannels: number;
  singleRealtimeEntity: number;
  canRoute: boolean;
  isBroadcast: boolean;
  isDrumMachine: boolean;
  isEffectUnit: boolean;
  isEmbeddedEntity: boolean;
  isMixer: boolean;
  isSampler: boolean;
  panDisruptsStereo: boolean;
  receivesBankSelectLsb: boolean;
  receivesBankSelectMsb: boolean;
  receivesClock: boolean;
  receivesMtc: boolean;
  receivesNotes: boolean;
  receivesProgramChanges: boolean;
  supportsGeneralMidi: boolean;
  supportsMmc: boolean;
  supportsShowControl: boolean;
  transmitsBankSelectLsb: boolean;
  transmitsBankSelectMsb: boolean;
  transmitsClock: boolean;
  transmitsMtc: boolean;
  transmitsNotes: boolean;
  transmitsProgramChanges: boolean;

  /** Read-only: the voice messages that it carries. Missing means `"midi1"`. */
  protocol: Protocol;
  /** Read-only: what a MIDI 2.0 peer has said of itself and its function blocks. */
  umpEndpoint: UmpEndpoint;

  /** An app's own property, named after its reversed domain, as in `com_example_color`. */
  [privateName: `${string}_${string}`]: JsonValue | Uint8Array;
}

/** The name of a standard or a private property. */
export type PropertyName = keyof Properties;

type StandardName = keyof { [Name in PropertyName as Name extends `${string}_${string}` ? never : Name]: never };
type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

const integer = (max: number): Rule => [
  `an integer from 0 to ${max}`,
  (value) => Number.isInteger(value) && (value as number) >= 0 && (value as number) <= max,
];
const listOf = (what: string, [, accepts]: Rule): Rule => [
  `a list of ${what}`,
  (value) => Array.isArray(value) && Array.from(value).every(accepts),
];
const flag: Rule = ["true or false", (value) => typeof value === "boolean"];
const text: Rule = ["a string that is not empty", (value) => typeof value === "string" && value.trim() !== ""];
const rate: Rule = ["a finite number of at least 1", (value) => Number.isFinite(value) && (value as number) >= 1];
const channels = listOf("channels from 0 to 15", integer(15));
const unwritable: Rule = ["left as it is", () => false];
const anyData: Rule = ["JSON data or a Uint8Array", (value) => value instanceof Uint8Array || isJson(value)];

const RULES: Record<StandardName, Rule> = {
  offline: flag,
  private: flag,
  maxSysexBytesPerSecond: rate,
  maxMessagesPerSecond: rate,
  advanceScheduleTimeMs: [
    "a number from 0 to 60000",
    (value) => typeof value === "number" && value >= 0 && value <= 60_000,
  ],
  connections: listOf("ids", text),
  isLoop: flag,
  name: text,
  displayName: text,
  uniqueId: text,
  manufacturer: text,
  model: text,
  deviceId: integer(128),
  driverOwner: text,
  driverVersion: integer(2 ** 31),
  driverDeviceEditorApp: text,
  image: text,
  factoryPatchNameFile: text,
  userPatchNameFile: text,
  nameConfiguration: ["an object of JSON data", (value) => isPlainObject(value) && isJson(value)],
  receiveChannels: channels,
  transmitChannels: channels,
  maxReceiveChannels: integer(16),
  maxTransmitChannels: integer(16),
  singleRealtimeEntity: integer(2 ** 16),
  canRoute: flag,
  isBroadcast: flag,
  isDrumMachine: flag,
  isEffectUnit: flag,
  isEmbeddedEntity: flag,
  isMixer: flag,
  isSampler: flag,
  panDisruptsStereo: flag,
  receivesBankSelectLsb: flag,
  receivesBankSelectMsb: flag,
  receivesClock: flag,
  receivesMtc: flag,
  receivesNotes: flag,
  receivesProgramChanges: flag,
  supportsGeneralMidi: flag,
  supportsMmc: flag,
  supportsShowControl: flag,
  transmitsBankSelectLsb: flag,
  transmitsBankSelectMsb: flag,
  transmitsClock: flag,
  transmitsMtc: flag,
  transmitsNotes: flag,
  transmitsProgramChanges: flag,
  protocol: unwritable,
  umpEndpoint: unwritable,
};

const READ_ONLY: readonly string[] = [
  "displayName",
  "uniqueId",
  "driverOwner",
  "driverVersion",
  "protocol",
  "umpEndpoint",
];
const PRIVATE_NAME = /^[a-z][a-z0-9-]*_[\w-]+$/i;
const MAX_JSON_DEPTH = 32;

function ruleFor(name: unknown): Rule {
  if (typeof name === "string" && Object.hasOwn(RULES, name)) return RULES[name as StandardName];
  if (typeof name === "string" && PRIVATE_NAME.test(name)) return anyData;
  throw new MidiError(
    "unknown-property",
    `There is no property ${shown(name)}; name your own like "com_example_color"`,
  );
}

export function checkPropertyName(name: unknown): void {
  ruleFor(name);
}

export function checkWritable(name: string): void {
  if (READ_ONLY.includes(name)) throw new MidiError("read-only-property", `The property "${name}" cannot be changed`);
}

/** Gives a copy of the value, if the property may be set to it. */
export function checkProperty(name: string, value: unknown): unknown {
  const [expected, accepts] = ruleFor(name);
  checkWritable(name);
  if (accepts(value)) return structuredClone(value);
  throw new MidiError("wrong-property-type", `The property "${name}" must be ${expected}, not ${shown(value)}`);
}

export function checkProperties(properties: object | undefined): Map<string, unknown> {
  const given = entriesOf("properties", (properties ?? {}) as Record<string, unknown>).filter(
    ([, value]) => value !== undefined,
  );
  return new Map(given.map(([name, value]) => [name, checkProperty(name, value)]));
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

function isJson(value: unknown, depth = 0): boolean {
  if (typeof value === "number") return Number.isFinite(value);
  if (value === null || typeof value === "string" || typeof value === "boolean") return true;
  if (depth >= MAX_JSON_DEPTH || !(Array.isArray(value) || isPlainObject(value))) return false;
  return Object.values(value).every((part) => isJson(part, depth + 1));
}
