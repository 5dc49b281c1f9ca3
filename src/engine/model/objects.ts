import { MidiError } from "../../errors.js";
import type { Protocol } from "../../message/ump/packet.js";
import type { Direction } from "../../protocol/ports.js";
import { LOOPBACK_DRIVER } from "../../protocol/ports.js";
import { warnOfUnknownKeys } from "../../unknown-keys.js";
import { deviceOf, displayNameOf, isDisposed, isOffline, type Node, nameOf, propertyOf, protocolOf } from "./node.js";
import { checkProperty, checkPropertyName, checkWritable, type Properties, type PropertyName } from "./properties.js";

/** Anything in the studio. `kind` tells which. */
export type MidiObject = Device | Entity | Endpoint;

/** An object's own properties, and with `deep` those of what it contains. */
export type PropertyDump = Partial<Properties> & {
  readonly entities?: readonly PropertyDump[];
  readonly sources?: readonly PropertyDump[];
  readonly destinations?: readonly PropertyDump[];
};

const nodes = new WeakMap<object, Node>();
const objects = new WeakMap<Node, MidiObject>();

abstract class StudioObject {
  /** Unique, and the same after a restart or a replug. */
  readonly id: string;
  declare readonly name: string;
  /** The name to show a person: an endpoint's includes its device's. */
  declare readonly displayName: string;
  declare readonly offline: boolean;
  /** It is part of an external device, which only describes what is cabled to a real port. */
  readonly external: boolean;
  readonly #node: Node;

  constructor(node: Node) {
    this.id = node.id;
    this.external = node.origin === "external";
    this.#node = node;
    // Own and enumerable, so that logging, spreading and JSON show them.
    Object.defineProperties(this, {
      name: { enumerable: true, get: () => nameOf(node) },
      displayName: { enumerable: true, get: () => displayNameOf(node) },
      offline: { enumerable: true, get: () => isOffline(node) },
    });
    nodes.set(this, node);
  }

  /** Its own value, or else its owner's, or else `undefined`. */
  getProperty<Name extends PropertyName>(name: Name): Properties[Name] | undefined {
    checkPropertyName(name);
    const derived: Partial<Properties> = { uniqueId: this.id, displayName: this.displayName, offline: this.offline };
    return derived[name] ?? structuredClone(propertyOf(this.#node, name));
  }

  /** Gives it a value of its own, which what it contains inherits. */
  setProperty<Name extends PropertyName>(name: Name, value: Properties[Name]): void {
    const copy = checkProperty(name, value);
    this.#checkChangeable(name);
    if (Bun.deepEquals(this.#node.custom.get(name), copy, true)) return;
    this.#node.custom.set(name, copy);
    this.#node.store.propertyChanged(this.#node, name);
  }

  /** What the system says, or its owner has, then shows through again. */
  removeProperty(name: PropertyName): void {
    const node = this.#node;
    checkPropertyName(name);
    checkWritable(name);
    this.#checkChangeable(name);
    if (!node.custom.delete(name)) {
      if (!node.base.has(name))
        throw new MidiError("unknown-property", `"${this.displayName}" has no "${name}" of its own`);
      if (node.origin === "system" || name === "name") {
        throw new MidiError(
          "read-only-property",
          `The "${name}" of "${this.displayName}" can be replaced, but not removed`,
        );
      }
      node.base.delete(name);
    }
    node.store.propertyChanged(node, name);
  }

  /** Its own properties, without inherited ones. */
  getProperties(options: { readonly deep?: boolean } = {}): PropertyDump {
    warnOfUnknownKeys("getProperties", options, { deep: true });
    const { base, custom, kind, children } = this.#node;
    const own = {
      ...structuredClone(Object.fromEntries([...base, ...custom])),
      uniqueId: this.id,
      offline: this.offline,
    };
    const dump = (wanted: string): PropertyDump[] =>
      children.filter((child) => child.kind === wanted).map((child) => objectOf(child).getProperties(options));
    if (options.deep && kind === "device") return { ...own, entities: dump("entity") };
    if (options.deep && kind === "entity")
      return { ...own, sources: dump("source"), destinations: dump("destination") };
    return own;
  }

  [Symbol.for("nodejs.util.inspect.custom")](): object {
    return { ...this };
  }

  #checkChangeable(name: string): void {
    if (isDisposed(this.#node)) throw new MidiError("closed", `"${this.displayName}" has been disposed of`);
    if (name === "offline" && this.#node.origin === "system") {
      throw new MidiError("read-only-property", `Only the system can say whether "${this.displayName}" is offline`);
    }
  }
}

/** A piece of hardware, another program, a driver's device, or an external device. */
export class Device extends StudioObject {
  readonly kind = "device";

  get entities(): readonly Entity[] {
    return nodes.get(this)!.children.map((node) => objectOf(node) as Entity);
  }
}

/** The sources and destinations of a device that belong together, such as one pair of sockets. */
export class Entity extends StudioObject {
  readonly kind = "entity";

  get device(): Device {
    return objectOf(nodes.get(this)!.owner!) as Device;
  }

  get sources(): readonly Endpoint[] {
    return this.#endpoints("source");
  }

  get destinations(): readonly Endpoint[] {
    return this.#endpoints("destination");
  }

  #endpoints(direction: Direction): Endpoint[] {
    return nodes
      .get(this)!
      .children.filter(({ kind }) => kind === direction)
      .map(endpointOf);
  }
}

/** A source or a destination: one stream of 16 channels or, for MIDI 2.0, of 16 groups of them. */
export class Endpoint extends StudioObject {
  readonly kind: "source" | "destination";
  /**
   * What is behind it: `"system"` for hardware and other programs, `"loopback"` for the engine's own Loopback,
   * or what the app made.
   */
  readonly origin: "system" | "loopback" | "virtual" | "driver" | "external";

  constructor(node: Node) {
    super(node);
    this.kind = node.kind as Direction;
    this.origin = node.port?.driver === LOOPBACK_DRIVER ? "loopback" : node.origin;
  }

  /** The voice messages that it carries. Those of the other protocol are translated for it. */
  get protocol(): Protocol {
    return protocolOf(nodes.get(this)!);
  }

  /** A virtual endpoint has none. */
  get entity(): Entity | undefined {
    const { owner } = nodes.get(this)!;
    return owner && (objectOf(owner) as Entity);
  }

  get device(): Device | undefined {
    const device = deviceOf(nodes.get(this)!);
    return device && (objectOf(device) as Device);
  }
}

/** Always the same object for a node. */
export function objectOf(node: Node): MidiObject {
  const Class = node.kind === "device" ? Device : node.kind === "entity" ? Entity : Endpoint;
  return objects.get(node) ?? objects.set(node, new Class(node)).get(node)!;
}

export function endpointOf(node: Node): Endpoint {
  return objectOf(node) as Endpoint;
}

export function nodeOf(value: unknown): Node | undefined {
  return nodes.get(value as object);
}
