import { badArgument, checkArray, checkChoice, checkFunction } from "../../../check.js";
import { MidiError } from "../../../errors.js";
import { warnOfUnknownKeys } from "../../../unknown-keys.js";
import { encodings } from "../encoding.js";
import { checkName } from "../initiator/requests.js";
import {
  BINARY_TYPE,
  checkSchema,
  isJSONType,
  isRecord,
  JSON_TYPE,
  parseJSON,
  type StandardSchema,
  writeJSON,
} from "../json.js";
import { defaultsOf, isStandard, type ResourceInfo, resourceDefaults } from "../standard-resources.js";

/** Who asks for which instance of a resource. */
export interface ResourceRequest {
  readonly resId: string | undefined;
  readonly muid: number;
}

/** Something that a `PEResponder` serves. A value is what JSON can hold, or a `Uint8Array` for another media type. */
export interface PEResource {
  /** Its entry in `ResourceList`. The responder enforces it. */
  readonly info: ResourceInfo;
  /** Checks each value that a device sets. */
  readonly schema?: StandardSchema | undefined;
  /** Returns the value or a promise of it; undefined means that there is no such instance. */
  read(request: ResourceRequest): unknown;
  /** Receives the whole new value, also after a partial set. */
  write?(value: unknown, request: ResourceRequest): void | Promise<void>;
}

/** What every kind of resource can declare. */
export interface ResourceSettings {
  /** Requests must name an instance. A fixed value is then an object with one key for each `resId`. */
  readonly requireResId?: boolean | undefined;
  readonly canSubscribe?: boolean | undefined;
  /** Offers flow control, which costs a round trip for each chunk and repairs losses. */
  readonly flowControl?: boolean | undefined;
  /** JSON by default, or `application/octet-stream` for a fixed value that is a `Uint8Array`. */
  readonly mediaType?: string | undefined;
  /** The JSON Schema that `ResourceList` shows. It is not enforced. */
  readonly jsonSchema?: Readonly<Record<string, unknown>> | undefined;
}

/** What a resource that devices can change may also declare. */
export interface WritableSettings extends ResourceSettings {
  readonly canSet?: ResourceInfo["canSet"] | undefined;
  /** Refuses a value that does not fit with status 400. */
  readonly schema?: StandardSchema | undefined;
}

/** Makes the value of a resource for one request. `undefined` answers 404. */
export type ResourceReader<T> = (request: ResourceRequest) => T | undefined | Promise<T | undefined>;

/** A value that devices can read, set and subscribe to. Your app changes it with `PEResponder.setResource`. */
export class InMemoryResource implements PEResource {
  readonly info: ResourceInfo;
  readonly schema: StandardSchema | undefined;
  readonly #values: Map<string | undefined, unknown>;

  constructor(name: string, value: unknown, settings: WritableSettings = {}) {
    this.#values = instancesOf(value, settings);
    const mediaType = mediaTypeOf(this.#values, settings);
    const { canSubscribe = true, canSet = isJSONType(mediaType) ? "partial" : "full" } = settings;
    this.info = describe(name, { ...settings, mediaType, canSubscribe, canSet });
    this.schema = settings.schema;
  }

  read({ resId }: Partial<ResourceRequest> = {}): unknown {
    return this.#values.get(instanceKey(this.info, resId));
  }

  write(value: unknown, { resId }: Partial<ResourceRequest> = {}): void {
    this.#values.set(instanceKey(this.info, resId), snapshot(value));
  }
}

/** A value that never changes. */
export class StaticResource implements PEResource {
  readonly info: ResourceInfo;
  readonly #values: Map<string | undefined, unknown>;

  constructor(name: string, value: unknown, settings: ResourceSettings = {}) {
    this.#values = instancesOf(value, settings);
    this.info = describe(name, { ...settings, mediaType: mediaTypeOf(this.#values, settings), canSet: "none" });
  }

  read({ resId }: ResourceRequest): unknown {
    return this.#values.get(instanceKey(this.info, resId));
  }
}

/**
 * A value that is worked out for each request. Given `write`, devices can also set it.
 *
 * @example
 * new ComputedResource("X-Time", () => ({ now: Date.now() }));
 */
export class ComputedResource implements PEResource {
  readonly info: ResourceInfo;
  readonly schema: StandardSchema | undefined;
  readonly read: ResourceReader<unknown>;
  readonly write?: NonNullable<PEResource["write"]>;

  constructor(
    name: string,
    read: ResourceReader<unknown>,
    settings: WritableSettings & Pick<PEResource, "write"> = {},
  ) {
    checkFunction("read", read);
    const { write, canSet = write ? "full" : "none" } = settings;
    if (canSet !== "none" && !write)
      throw new MidiError("invalid-argument", `${name} needs "write" before it can be set`);
    this.info = describe(name, { ...settings, canSet });
    this.schema = settings.schema;
    this.read = read;
    if (write) this.write = write;
  }
}

/** A list that devices can read in pages. The entries are fixed, or come from a function. */
export class ListResource implements PEResource {
  readonly info: ResourceInfo;
  readonly read: ResourceReader<readonly unknown[]>;

  constructor(
    name: string,
    entries: readonly unknown[] | Readonly<Record<string, readonly unknown[]>> | ResourceReader<readonly unknown[]>,
    settings: Omit<ResourceSettings, "mediaType"> = {},
  ) {
    this.info = { ...describe(name, { ...settings, canSet: "none" }), canPaginate: true };
    if (typeof entries === "function") {
      this.read = entries;
      return;
    }
    const lists = instancesOf(entries, settings);
    for (const list of lists.values()) checkArray("The entries", list);
    this.read = ({ resId }) => lists.get(instanceKey(this.info, resId)) as unknown[] | undefined;
  }
}

/** What the standard settles for the resources that it defines. The Workbench objects to an entry that states them. */
const settledKeys = ["requireResId", "canPaginate", "canSet", "schema"];

/** An entry for `ResourceList`, without the keys that go without saying. */
export function listEntry(info: ResourceInfo): Record<string, unknown> {
  const { resource, canSet } = info;
  const implied: Record<string, unknown> = { ...defaultsOf(resource) };
  const isStated = (key: string, value: unknown) =>
    !(isStandard(resource) && settledKeys.includes(key)) && !Bun.deepEquals(implied[key], value);
  return {
    resource,
    ...Object.fromEntries(Object.entries(info).filter(([key, value]) => isStated(key, value))),
    // The one standard resource that may be declared read-only.
    ...(resource === "LocalOn" && canSet === "none" ? { canSet } : {}),
    ...(resource.startsWith("X-") ? { schema: { title: resource, ...info.schema } } : {}),
  };
}

/** Devices must name an instance of some standard resources. If there is just the one, any name means it. */
function instanceKey({ resource, requireResId }: ResourceInfo, resId: string | undefined): string | undefined {
  return !requireResId && defaultsOf(resource).requireResId ? undefined : resId;
}

function describe(name: string, settings: WritableSettings & Pick<PEResource, "write">): ResourceInfo {
  warnOfUnknownKeys("A resource", settings, {
    requireResId: true,
    canSubscribe: true,
    flowControl: true,
    mediaType: true,
    jsonSchema: true,
    canSet: true,
    schema: true,
    write: true,
  });
  if (checkName("The name", name).length < 3) throw badArgument("The name", "at least 3 characters long", name);
  checkSchema(settings.schema);
  const { mediaType = JSON_TYPE, flowControl = false, jsonSchema } = settings;
  const canSet = checkChoice("canSet", settings.canSet, ["none", "full", "partial"]);
  return {
    resource: name,
    ...resourceDefaults,
    canSet,
    canSubscribe: settings.canSubscribe ?? false,
    requireResId: settings.requireResId ?? false,
    fcOnGet: flowControl,
    fcOnSet: flowControl && canSet !== "none",
    mediaTypes: [mediaType],
    encodings: isJSONType(mediaType) ? encodings : encodings.filter((encoding) => encoding !== "ASCII"),
    // The standard wants a titled schema for every resource that it does not define.
    ...(jsonSchema || name.startsWith("X-") ? { schema: { title: name, ...jsonSchema } } : {}),
  };
}

function instancesOf(value: unknown, { requireResId }: ResourceSettings): Map<string | undefined, unknown> {
  if (!requireResId) return new Map([[undefined, snapshot(value)]]);
  if (!isRecord(value) || value instanceof Uint8Array) {
    throw badArgument("With requireResId, the value", "an object with one key for each resId", value);
  }
  return new Map(Object.entries(value).map(([resId, instance]) => [checkName("resId", resId), snapshot(instance)]));
}

function mediaTypeOf(values: Map<unknown, unknown>, { mediaType }: ResourceSettings): string {
  return mediaType ?? ([...values.values()].some((value) => value instanceof Uint8Array) ? BINARY_TYPE : JSON_TYPE);
}

/** A copy as a device would see it, so that a value that JSON cannot hold fails where it is given. */
function snapshot(value: unknown): unknown {
  return value instanceof Uint8Array ? new Uint8Array(value) : parseJSON(writeJSON(value));
}
