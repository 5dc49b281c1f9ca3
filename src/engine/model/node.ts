import type { UmpEndpoint } from "../../message/ump/endpoint-description.js";
import type { Protocol } from "../../message/ump/packet.js";
import type { Direction, PortInfo } from "../../protocol/ports.js";
import type { Properties, PropertyName } from "./properties.js";

export type NodeKind = "device" | "entity" | Direction;

/** What stands behind a public `Device`, `Entity` or `Endpoint`. */
export interface Node {
  readonly id: string;
  readonly kind: NodeKind;
  readonly origin: "system" | "virtual" | "driver" | "external";
  readonly owner: Node | undefined;
  readonly children: Node[];
  /** What the system or its creator says of it. */
  base: Map<string, unknown>;
  /** What was set since. It wins, and the setup file keeps it. */
  readonly custom: Map<string, unknown>;
  readonly store: NodeStore;
  /** False while a system object is unplugged, and after any other is disposed of. */
  present: boolean;
  /** Only for an endpoint of the system. */
  port?: PortInfo;
  /** What its peer has answered to endpoint discovery. It outlasts a change of `base`. */
  told?: UmpEndpoint | undefined;
  /** The client that sees it even when it is private. */
  creator?: object | undefined;
}

export interface NodeStore {
  find(id: string): Node | undefined;
  propertyChanged(node: Node, name: PropertyName): void;
}

export function isEndpoint({ kind }: Node): boolean {
  return kind === "source" || kind === "destination";
}

export function isDisposed({ present, origin }: Node): boolean {
  return !present && origin !== "system";
}

export function withDescendants(node: Node): Node[] {
  return [node, ...node.children.flatMap(withDescendants)];
}

export function deviceOf(node: Node): Node | undefined {
  return node.kind === "device" ? node : node.owner && deviceOf(node.owner);
}

export function propertyOf<Name extends PropertyName>(node: Node, name: Name): Properties[Name] | undefined {
  const layer = node.custom.has(name) ? node.custom : node.base;
  if (layer.has(name)) return layer.get(name) as Properties[Name];
  return node.owner && name !== "connections" ? propertyOf(node.owner, name) : undefined;
}

export function nameOf(node: Node): string {
  return propertyOf(node, "name") ?? node.id;
}

export function protocolOf(node: Node): Protocol {
  return propertyOf(node, "protocol") ?? "midi1";
}

/** A MIDI 2.0 device still takes packets when its peer has chosen the MIDI 1.0 protocol. */
export function takesPackets(node: Node): boolean {
  return protocolOf(deviceOf(node) ?? node) === "midi2";
}

export function isOffline(node: Node): boolean {
  return !node.present || propertyOf(node, "offline") === true;
}

export function isVisibleTo(node: Node, client: object): boolean {
  return !isEndpoint(node) || node.creator === client || !propertyOf(node, "private");
}

/** An endpoint's name, after its device's unless it already holds it, and numbered if it is a later twin. */
export function displayNameOf(node: Node): string {
  const name = nameOf(node);
  if (!isEndpoint(node)) return name;
  const device = deviceOf(node);
  const joined =
    !device || name.toLowerCase().includes(nameOf(device).toLowerCase()) ? name : `${nameOf(device)} ${name}`;
  return node.port?.twin ? `${joined} #${node.port.twin + 1}` : joined;
}
