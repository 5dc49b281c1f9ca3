import type { Direction } from "../protocol/ports";
import { Input } from "./input";
import { blueprint, type ObjectInit } from "./model/blueprint";
import { type Endpoint, endpointOf } from "./model/objects";
import { SOFTWARE_PACE } from "./model/registry";
import { checkOptions } from "./options";
import { Output } from "./output";
import { type Handle, publicationOf } from "./runtime/handles";
import type { Scope } from "./runtime/scope";

/** Options of `createSource` and `createDestination`. */
export type VirtualOptions = Omit<ObjectInit, "name">;

/** A source of the app's own. What it sends, inputs connected to `endpoint` and other programs receive. */
export class VirtualSource extends Output {
  readonly #cable: Cable;

  constructor(scope: Scope, cable: Cable) {
    super(scope, [cable.handle], {});
    this.#cable = cable;
  }

  /** The source that inputs connect to. */
  get endpoint(): Endpoint {
    return endpointOf(this.#cable.handle.node);
  }

  /** Whether other programs can see it: not while it is private or offline, on Windows, or without native MIDI. */
  get published(): boolean {
    return this.#cable.isPublished();
  }

  protected override async dispose(): Promise<void> {
    await super.dispose().finally(this.#cable.withdraw);
  }
}

/** A destination of the app's own. It receives what outputs and other programs send to `endpoint`. */
export class VirtualDestination extends Input {
  readonly #cable: Cable;

  constructor(scope: Scope, cable: Cable) {
    super(scope, [cable.handle], {});
    this.#cable = cable;
  }

  /** The destination that outputs connect to. */
  get endpoint(): Endpoint {
    return endpointOf(this.#cable.handle.node);
  }

  /** Whether other programs can see it: not while it is private or offline, on Windows, or without native MIDI. */
  get published(): boolean {
    return this.#cable.isPublished();
  }

  protected override async dispose(): Promise<void> {
    await Promise.all([super.dispose(), this.#cable.withdraw()]);
  }
}

/** What stands behind either kind. */
interface Cable {
  readonly handle: Handle;
  isPublished(): boolean;
  withdraw(): Promise<void>;
}

/** Makes the endpoint, and announces it once the object that stands behind it is there. */
export async function createVirtual<Port>(
  scope: Scope,
  direction: Direction,
  name: string,
  options: VirtualOptions,
  Class: new (scope: Scope, cable: Cable) => Port,
): Promise<Port> {
  scope.checkOpen();
  const { native, registry, handles } = scope.core;
  const canPublish = native.available && native.virtualPorts;
  checkOptions(direction === "source" ? "createSource" : "createDestination", options, { id: true, properties: true });
  const plan = blueprint(direction, { ...options, name });
  if (direction === "source" && canPublish) {
    for (const [key, rate] of Object.entries(SOFTWARE_PACE)) plan.properties.set(key, plan.properties.get(key) ?? rate);
  }
  const node = registry.create(plan, "virtual", scope);
  const isPublished = (): boolean => canPublish && publicationOf(node) !== undefined;
  const withdraw = (): Promise<void> => {
    registry.dispose(node);
    return handles.refresh();
  };
  try {
    // An output may still hold an earlier endpoint with this id, in which case this one takes over its cable.
    await handles.refresh();
    return await scope.acquire([node], ([handle]) => {
      const port = new Class(scope, { handle: handle!, isPublished, withdraw });
      registry.activate(node);
      return port;
    });
  } catch (thrown) {
    registry.dispose(node);
    throw thrown;
  }
}
