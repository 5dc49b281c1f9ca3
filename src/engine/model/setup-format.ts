import { badArgument, checkChoice, checkInteger, checkText, shown } from "../../check";
import type { PortInfo } from "../../protocol/midi-api";
import { type Blueprint, type DeviceInit, deviceBlueprint, type ObjectInit } from "./blueprint";
import { type Node, propertyOf, withDescendants } from "./node";
import { checkProperty, isPlainObject } from "./properties";
import type { Registry } from "./registry";

const VERSION = 1;

/** The checked content of a setup file. */
export interface Setup {
  /** Ports that are listed, offline, even when they are not plugged in. */
  readonly ports: readonly PortInfo[];
  readonly externalDevices: readonly Blueprint[];
  /** By id. */
  readonly properties: ReadonlyMap<string, Map<string, unknown>>;
}

export function formatSetup(registry: Registry): string {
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
  return `${JSON.stringify({ version: VERSION, ports, externalDevices, properties: Object.fromEntries(properties) }, null, 2)}\n`;
}

/** Throws an error that names what is wrong. */
export function parseSetup(json: unknown): Setup {
  const { version, ports = [], externalDevices = [], properties = {}, ...rest } = checkObject("The content", json);
  if (version !== VERSION) {
    const newer = typeof version === "number" && version > VERSION ? ", which a newer midiloom wrote" : "";
    throw new Error(`it has version ${shown(version)}${newer}; this one reads version ${VERSION}`);
  }
  // Saving would lose it.
  for (const key of Object.keys(rest)) throw new Error(`it has an unknown field, ${shown(key)}`);
  return {
    ports: checkArray("ports", ports).map((port, index) => parsePort(`ports[${index}]`, port)),
    externalDevices: checkArray("externalDevices", externalDevices).map((device) =>
      deviceBlueprint(revived(device) as DeviceInit),
    ),
    properties: new Map(
      Object.entries(checkObject("properties", properties)).map(([id, stored]) => {
        const entries = Object.entries(checkObject(`properties.${id}`, stored));
        return [id, new Map(entries.map(([name, value]) => [name, checkProperty(name, fromStored(value))]))];
      }),
    ),
  };
}

function describeDevice(device: Node): unknown {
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
  if (typeof value.$bytes === "string") return new Uint8Array(Buffer.from(value.$bytes, "base64"));
  return "$json" in value ? value.$json : value;
}

/** A stored device, entity or endpoint, with the properties of all its parts read back. */
function revived(stored: unknown): ObjectInit {
  const {
    properties = {},
    entities,
    sources,
    destinations,
    ...init
  } = checkObject("An external device or a part of one", stored);
  const parts = Object.entries({ entities, sources, destinations })
    .filter(([, list]) => list !== undefined)
    .map(([key, list]) => [key, checkArray(key, list).map(revived)]);
  const values = Object.entries(checkObject("properties", properties)).map(([name, value]) => [
    name,
    fromStored(value),
  ]);
  return { ...init, ...Object.fromEntries(parts), properties: Object.fromEntries(values) };
}

function parsePort(path: string, stored: unknown): PortInfo {
  const port = checkObject(path, stored);
  const owner = port.owner === undefined ? undefined : checkObject(`${path}.owner`, port.owner);
  return {
    id: checkText(`${path}.id`, port.id),
    direction: checkChoice(`${path}.direction`, port.direction, ["source", "destination"]),
    name: checkText(`${path}.name`, port.name),
    twin: checkInteger(`${path}.twin`, port.twin, 0, 1000),
    driver: checkText(`${path}.driver`, port.driver),
    hardware: checkChoice(`${path}.hardware`, port.hardware, [true, false]),
    looped: checkChoice(`${path}.looped`, port.looped, [true, false]),
    ...(owner && {
      owner: {
        deviceId: checkText(`${path}.owner.deviceId`, owner.deviceId),
        deviceName: checkText(`${path}.owner.deviceName`, owner.deviceName),
        entityId: checkText(`${path}.owner.entityId`, owner.entityId),
        entityName: checkText(`${path}.owner.entityName`, owner.entityName),
      },
    }),
  };
}

function checkObject(name: string, value: unknown): Record<string, unknown> {
  if (isPlainObject(value)) return value;
  throw badArgument(name, "an object", value);
}

function checkArray(name: string, value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw badArgument(name, "an array", value);
}
