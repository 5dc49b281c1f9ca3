import { checkChoice, checkInteger, checkText, shown } from "../../check.js";
import type { EditedJson } from "../../edited-json.js";
import { reasonOf } from "../../errors.js";
import type { PortInfo } from "../../protocol/ports.js";
import { type Blueprint, deviceBlueprint, type ObjectInit } from "./blueprint.js";
import { JsonFields } from "./json-fields.js";
import { type Node, propertyOf, withDescendants } from "./node.js";
import { checkProperty, checkPropertyName, isPlainObject, type Properties } from "./properties.js";
import type { Registry } from "./registry.js";

const VERSION = 1;

/** The checked content of a setup file. */
export interface Setup {
  /** Ports that are listed, offline, even when they are not plugged in. */
  readonly ports: readonly PortInfo[];
  readonly externalDevices: readonly Blueprint[];
  /** By id. */
  readonly properties: ReadonlyMap<string, Map<string, unknown>>;
}

type StoredProperties = Readonly<Record<string, unknown>>;

/** What a setup file holds, as JSON has it. */
export interface StoredSetup {
  readonly version: typeof VERSION;
  readonly ports: readonly PortInfo[];
  readonly externalDevices: readonly { readonly id: string; readonly name: unknown }[];
  readonly properties: Readonly<Record<string, StoredProperties>>;
}

export function storedSetup(registry: Registry): StoredSetup {
  const { nodes, customs } = registry;
  const cabled = new Set(nodes.flatMap((node) => propertyOf(node, "connections") ?? []));
  const matters = (node: Node | undefined): boolean =>
    node !== undefined && (node.custom.size > 0 || cabled.has(node.id) || matters(node.owner));
  const ports = nodes.flatMap(({ port, ...node }) => (port && (port.hardware || matters(node)) ? [port] : []));
  const externalDevices = nodes
    .filter((node) => node.origin === "external" && node.kind === "device")
    .map(describeDevice);
  const properties = [...customs]
    .map(([id, custom]) => [id, storable(custom)] as const)
    .filter(([, stored]) => Object.keys(stored).length > 0);
  return { version: VERSION, ports, externalDevices, properties: Object.fromEntries(properties) };
}

/** Throws an error that names what is wrong, and its line. */
export function parseSetup(json: EditedJson): Setup {
  const file = new JsonFields(json, [], json.value);
  file.read("version", checkVersion);
  file.warnOfSlips(["version", "ports", "externalDevices", "properties"]);
  const properties = file.object("properties");
  return {
    ports: file.list("ports").map(parsePort),
    externalDevices: file.list("externalDevices").map(parseDevice),
    properties: new Map(
      // Text in the place of an id's properties is a remark of the author's.
      properties.keys.filter((id) => !properties.hasText(id)).map((id) => [id, parseProperties(properties.object(id))]),
    ),
  };
}

function describeDevice(device: Node) {
  const describe = ({ id, base }: Node) => {
    const { name, ...properties } = storable(base);
    return { id, name, ...(Object.keys(properties).length > 0 && { properties }) };
  };
  const parts = (entity: Node, kind: string) =>
    withDescendants(entity)
      .filter((node) => node.kind === kind)
      .map(describe);
  const entities = device.children.map((entity) => ({
    ...describe(entity),
    sources: parts(entity, "source"),
    destinations: parts(entity, "destination"),
  }));
  return { ...describe(device), entities };
}

/** Bytes are stored as `{ "$bytes": base64 }`, and an object that could be mistaken for that as `{ "$json": it }`. */
function storable(properties: ReadonlyMap<string, unknown>): Record<string, unknown> {
  const stored = (value: unknown): unknown => {
    if (value instanceof Uint8Array) return { $bytes: Buffer.from(value).toString("base64") };
    return isPlainObject(value) && ("$bytes" in value || "$json" in value) ? { $json: value } : value;
  };
  return Object.fromEntries(
    [...properties].filter(([name]) => name !== "offline").map(([name, value]) => [name, stored(value)]),
  );
}

function fromStored(value: unknown): unknown {
  if (!isPlainObject(value)) return value;
  const { $bytes, $json = value } = value;
  return typeof $bytes === "string" ? new Uint8Array(Buffer.from($bytes, "base64")) : $json;
}

function checkVersion(_: string, version: unknown): void {
  if (version === VERSION) return;
  const newer = typeof version === "number" && version > VERSION ? ", which a newer midiloom wrote" : "";
  throw new Error(`it has version ${shown(version)}${newer}; this one reads version ${VERSION}`);
}

function parseDevice(device: JsonFields): Blueprint {
  for (const key of device.keys.filter((key) => /^(source|destination)s?$/.test(key))) {
    device.ignore(key, 'A cable is written as "properties": { "connections": [the id of a port] }.');
  }
  const parseEntity = (entity: JsonFields) => ({
    ...parsePart(entity, "sources", "destinations"),
    sources: entity.list("sources").map((source) => parsePart(source)),
    destinations: entity.list("destinations").map((destination) => parsePart(destination)),
  });
  return deviceBlueprint({
    ...parsePart(device, "entities"),
    ...(device.keys.includes("entities") && { entities: device.list("entities").map(parseEntity) }),
  });
}

function parsePart(part: JsonFields, ...lists: string[]): ObjectInit {
  part.warnOfSlips(["id", "name", "properties", ...lists]);
  return {
    name: part.read("name", checkText),
    ...(part.keys.includes("id") && { id: part.read("id", checkText) }),
    properties: Object.fromEntries(parseProperties(part.object("properties"))) as Partial<Properties>,
  };
}

function parseProperties(stored: JsonFields): Map<string, unknown> {
  const properties = new Map<string, unknown>();
  for (const name of stored.keys) {
    try {
      checkPropertyName(name);
    } catch (thrown) {
      stored.ignore(name, `${reasonOf(thrown)}.`);
      continue;
    }
    properties.set(
      name,
      stored.read(name, (_, value) => checkProperty(name, fromStored(value))),
    );
  }
  return properties;
}

function parsePort(port: JsonFields): PortInfo {
  const flag = (name: string, value: unknown) => checkChoice(name, value, [true, false]);
  const owner = port.keys.includes("owner") && port.object("owner");
  port.warnOfSlips(["owner"]);
  return {
    id: port.read("id", checkText),
    direction: port.read("direction", (name, value) => checkChoice(name, value, ["source", "destination"])),
    name: port.read("name", checkText),
    twin: port.read("twin", (name, value) => checkInteger(name, value, 0, 1000)),
    driver: port.read("driver", checkText),
    hardware: port.read("hardware", flag),
    looped: port.read("looped", flag),
    ...(port.keys.includes("wholeName") && { wholeName: port.read("wholeName", flag) }),
    ...(owner && {
      owner: {
        deviceId: owner.read("deviceId", checkText),
        deviceName: owner.read("deviceName", checkText),
        entityId: owner.read("entityId", checkText),
        entityName: owner.read("entityName", checkText),
      },
    }),
  };
}
