import { MidiError } from "../../errors.js";
import type { UmpEndpoint } from "../../message/ump/endpoint-description.js";
import type { PortInfo } from "../../protocol/ports.js";
import { LOOPBACK_DRIVER } from "../../protocol/ports.js";
import { stableId } from "../../protocol/stable-id.js";
import type { Notifier } from "../runtime/notifier.js";
import type { Blueprint } from "./blueprint.js";
import { markedAsWhole, mayHaveFormerId, successorsOf } from "./former-ids.js";
import {
  isDisposed,
  isOffline,
  isVisibleTo,
  type Node,
  type NodeKind,
  type NodeStore,
  propertyOf,
  protocolOf,
  withDescendants,
} from "./node.js";
import { objectOf } from "./objects.js";
import type { PropertyName } from "./properties.js";

/** 31,250 baud, at ten bits a byte. */
const HARDWARE_SYSEX_BYTES_PER_SECOND = 3125;
/** An ALSA client holds about 5,500 bytes or 200 messages: these rates let its reader be 100 or 13 ms late. */
export const SOFTWARE_PACE = { maxSysexBytesPerSecond: 50_000, maxMessagesPerSecond: 8000 } as const;

/** Every device, entity and endpoint that the engine knows, and the notifications when they change. */
export class Registry implements NodeStore {
  /** Properties that were set on each id. They outlive the object, and return with it. */
  readonly customs = new Map<string, Map<string, unknown>>();
  /** Called after each group of changes, before listeners hear that the setup changed. */
  readonly observers = new Set<() => void>();
  readonly #nodes = new Map<string, Node>();
  /** Kept only while something else, such as a port that may heal, still holds them. */
  readonly #disposed = new Map<string, WeakRef<Node>>();
  readonly #collected = new FinalizationRegistry<string>((id) => {
    if (!this.#disposed.get(id)?.deref()) this.#disposed.delete(id);
  });
  readonly #notifier: Notifier;
  /** Created, and not yet ready for use. Their ids are taken, but they are on no list. */
  readonly #inactive = new Set<Node>();
  /** What listeners last heard was online. */
  #announced = new Set<Node>();
  /** By former id. One keeps its meaning while the engine runs. */
  #successors = new Map<string, string>();

  constructor(notifier: Notifier, onChange: () => void) {
    this.#notifier = notifier;
    this.observers.add(onChange);
  }

  /** In order of arrival, Loopback last, without what has been disposed of. */
  get nodes(): Node[] {
    const isLoopback = (node: Node): number => Number(withDescendants(node).at(-1)!.port?.driver === LOOPBACK_DRIVER);
    const listed = [...this.#nodes.values()].filter((node) => !isDisposed(node) && !this.#inactive.has(node));
    return listed.sort((a, b) => isLoopback(a) - isLoopback(b));
  }

  find(id: string): Node | undefined {
    const node = this.#nodes.get(id) ?? this.#nodes.get(this.#successors.get(id) ?? id);
    return node && !isDisposed(node) ? node : undefined;
  }

  /** The online endpoints that `client` can use. */
  endpoints(kind: NodeKind, client: object): Node[] {
    const usable = (node: Node): boolean => node.origin !== "external" && !isOffline(node) && isVisibleTo(node, client);
    return this.nodes.filter((node) => node.kind === kind && usable(node));
  }

  /** Takes the full list of the ports that are present. Those that have left stay, offline. */
  syncPorts(ports: readonly PortInfo[]): void {
    const earlier = new Set(this.#nodes.values());
    for (const node of earlier) if (node.origin === "system") node.present = false;
    for (const port of ports.map(markedAsWhole)) {
      for (let node: Node | undefined = this.rememberPort(port); node; node = node.owner) node.present = true;
    }
    this.#successors = new Map([...successorsOf(ports), ...this.#successors]);
    for (const node of earlier) if (node.port && mayHaveFormerId(node.port)) this.#handOver(node);
    this.#announce(earlier);
  }

  /** Makes sure that a port has its objects. New ones are offline. */
  rememberPort(port: PortInfo): Node {
    const { owner, driver, hardware, protocol } = port;
    const common = {
      driverOwner: driver,
      ...(driver === LOOPBACK_DRIVER ? { protocol: "midi2" } : SOFTWARE_PACE),
      ...(hardware && { maxSysexBytesPerSecond: HARDWARE_SYSEX_BYTES_PER_SECOND }),
      ...(protocol && { protocol }),
    };
    const put = (id: string, kind: NodeKind, parent: Node | undefined, name: string): Node =>
      this.#put(id, kind, "system", parent, new Map(Object.entries({ name, ...(!parent && common) })));
    const device = owner && put(owner.deviceId, "device", undefined, owner.deviceName);
    const entity = owner && put(owner.entityId, "entity", device, owner.entityName);
    return Object.assign(put(port.id, port.direction, entity, port.name), { port });
  }

  /** Takes a device that has left off the lists. It returns as the same object while anything holds it. */
  forget(device: Node): void {
    if (!device.present) for (const part of withDescendants(device)) this.#forget(part);
  }

  /** Makes the objects, or none of them. No one hears of them until `activate`. */
  create(blueprint: Blueprint, origin: Node["origin"], creator: object | undefined): Node {
    const ids = new Map<Blueprint, string>();
    this.#assignIds(blueprint, origin, ids);
    const build = (part: Blueprint, owner: Node | undefined): Node => {
      const node = this.#put(ids.get(part)!, part.kind, origin, owner, part.properties);
      Object.assign(node, { creator, present: true }).children.length = 0;
      this.#inactive.add(node);
      for (const child of part.children) build(child, node);
      return node;
    };
    return build(blueprint, undefined);
  }

  /** Lists what `create` made, and tells listeners of it. */
  activate(node: Node): void {
    for (const part of withDescendants(node)) this.#inactive.delete(part);
    this.#announce();
  }

  dispose(node: Node): void {
    for (const part of withDescendants(node)) {
      part.present = false;
      part.custom.delete("offline");
      part.told = undefined;
      this.#inactive.delete(part);
      if (this.#nodes.get(part.id) === part) this.#forget(part);
    }
    this.#announce();
  }

  /** Shows what a peer has answered to endpoint discovery, as a property that all within `node` inherit. */
  describe(node: Node, told: UmpEndpoint): void {
    if (Bun.deepEquals(node.told, told)) return;
    node.told = told;
    node.base.set("umpEndpoint", told);
    const hasChosen = node.origin === "driver" && told.protocol !== undefined && told.protocol !== protocolOf(node);
    if (hasChosen) node.base.set("protocol", told.protocol);
    this.propertyChanged(node, "umpEndpoint");
    if (hasChosen) this.propertyChanged(node, "protocol");
  }

  propertyChanged(node: Node, property: PropertyName): void {
    this.#announce(undefined, () => this.#emitProperty(node, property));
  }

  /** Gives the properties and cables that the setup file has under a former id to the object that is here now. */
  #handOver(former: Node): void {
    const heir = this.#nodes.get(this.#successors.get(former.id) ?? "");
    if (!heir || former.present) return;
    for (const [name, value] of former.custom) if (!heir.custom.has(name)) heir.custom.set(name, value);
    const renewed = (id: string): string => (id === former.id ? heir.id : id);
    for (const node of this.#nodes.values()) {
      const cables = propertyOf(node, "connections");
      if (cables?.includes(former.id)) node.custom.set("connections", cables.map(renewed));
    }
    for (const map of [this.#nodes, this.customs]) map.delete(former.id);
    const { owner } = former;
    owner?.children.splice(owner.children.indexOf(former), 1);
    if (owner?.children.length === 0) this.#handOver(owner);
  }

  #forget(node: Node): void {
    // No port holds an external device, so nothing of it need return.
    const mayReturn = node.origin !== "external";
    this.#nodes.delete(node.id);
    if (!mayReturn || node.custom.size === 0) this.customs.delete(node.id);
    if (!mayReturn) return;
    this.#disposed.set(node.id, new WeakRef(node));
    this.#collected.unregister(node);
    this.#collected.register(node, node.id, node);
  }

  #assignIds(blueprint: Blueprint, seed: string, ids: Map<Blueprint, string>): void {
    const taken = (id: string): boolean => this.find(id) !== undefined || [...ids.values()].includes(id);
    const name = blueprint.properties.get("name") as string;
    let id = blueprint.id;
    if (id !== undefined && taken(id)) throw new MidiError("duplicate-id", `The id "${id}" is already in use`);
    for (let twin = 0; id === undefined || taken(id); twin++) id = stableId(name, seed, blueprint.kind, String(twin));
    ids.set(blueprint, id);
    for (const child of blueprint.children) this.#assignIds(child, id, ids);
  }

  /** An object that returns is the same object, so the ports that hold it heal. */
  #put(id: string, kind: NodeKind, origin: Node["origin"], owner: Node | undefined, base: Map<string, unknown>): Node {
    let node = this.#nodes.get(id) ?? this.#disposed.get(id)?.deref();
    if (node?.kind !== kind || node.origin !== origin || node.owner !== owner) {
      const custom = this.customs.get(id) ?? new Map<string, unknown>();
      node = { id, kind, origin, owner, children: [], base, custom, store: this, present: false };
    }
    this.#nodes.set(id, node);
    this.#disposed.delete(id);
    this.customs.set(id, node.custom);
    node.base = node.told ? base.set("umpEndpoint", node.told) : base;
    if (owner && !owner.children.includes(node)) owner.children.push(node);
    return node;
  }

  /** After a scan, `known` holds the objects from before it: when one comes or goes, its `offline` has changed. */
  #announce(known?: ReadonlySet<Node>, also?: () => void): void {
    const earlier = this.#announced;
    const online = new Set(this.nodes.filter((node) => !isOffline(node)));
    const removed = [...earlier].filter((node) => !online.has(node)).reverse();
    const added = [...online].filter((node) => !earlier.has(node));
    this.#announced = online;
    for (const observer of [...this.observers]) observer();
    also?.();
    for (const [name, nodes] of [["removed", removed] as const, ["added", added] as const]) {
      for (const node of nodes) {
        if (known?.has(node)) this.#emitProperty(node, "offline");
        this.#notifier.emit(name, objectOf(node), (client) => isVisibleTo(node, client));
      }
    }
    if (also || removed.length + added.length > 0) this.#notifier.emit("setupChanged", undefined);
  }

  #emitProperty(node: Node, property: PropertyName): void {
    const hears = (client: object): boolean => property === "private" || isVisibleTo(node, client);
    this.#notifier.emit("propertyChanged", { object: objectOf(node), property }, hears);
  }
}
