import type { Direction } from "../protocol/midi-api";
import { Input } from "./input";
import { blueprint, type ObjectInit } from "./model/blueprint";
import type { Node } from "./model/node";
import { type Endpoint, endpointOf } from "./model/objects";
import { SOFTWARE_PACE } from "./model/registry";
import { checkOptions } from "./options";
import { Output } from "./output";
import type { Core } from "./runtime/core";
import { type Handle, publicationOf } from "./runtime/handles";
import type { Scope } from "./runtime/scope";

/** Options of `createSource` and `createDestination`. */
export type VirtualOptions = Omit<ObjectInit, "name">;

/** A source of the app's own. What it sends, inputs connected to `endpoint` and other programs receive. */
export class VirtualSource extends Output {
  readonly endpoint: Endpoint;
  readonly #core: Core;
  readonly #node: Node;

  constructor(scope: Scope, handle: Handle) {
    super(scope, [handle], {});
    this.endpoint = endpointOf(handle.node);
    this.#core = scope.core;
    this.#node = handle.node;
  }

  /** Whether other programs can see it: not while it is private or offline, on Windows, or without native MIDI. */
  get published(): boolean {
    return isPublished(this.#core, this.#node);
  }

  protected override async dispose(): Promise<void> {
    await super.dispose().finally(() => withdraw(this.#core, this.#node));
  }
}

/** A destination of the app's own. It receives what outputs and other programs send to `endpoint`. */
export class VirtualDestination extends Input {
  readonly endpoint: Endpoint;
  readonly #core: Core;
  readonly #node: Node;

  constructor(scope: Scope, handle: Handle) {
    super(scope, [handle], {});
    this.endpoint = endpointOf(handle.node);
    this.#core = scope.core;
    this.#node = handle.node;
  }

  /** Whether other programs can see it: not while it is private or offline, on Windows, or without native MIDI. */
  get published(): boolean {
    return isPublished(this.#core, this.#node);
  }

  protected override async dispose(): Promise<void> {
    await Promise.all([super.dispose(), withdraw(this.#core, this.#node)]);
  }
}

/** Makes the endpoint, and announces it once `wrap` has made the object that stands behind it. */
export async function createVirtual<Port>(
  scope: Scope,
  direction: Direction,
  name: string,
  options: VirtualOptions,
  wrap: (handle: Handle) => Port,
): Promise<Port> {
  scope.checkOpen();
  const { core } = scope;
  const plan = blueprint(direction, { ...checkOptions(options), name });
  if (direction === "source" && canPublish(core)) {
    for (const [key, rate] of Object.entries(SOFTWARE_PACE)) plan.properties.set(key, plan.properties.get(key) ?? rate);
  }
  const node = core.registry.create(plan, "virtual", scope);
  try {
    // An output may still hold an earlier endpoint with this id, in which case this one takes over its cable.
    await core.handles.refresh();
    const port = wrap((await core.handles.acquire([node], scope.checkOpen))[0]!);
    core.registry.activate();
    return port;
  } catch (thrown) {
    core.registry.dispose(node);
    throw thrown;
  }
}

function canPublish({ native }: Core): boolean {
  return native.available && native.virtualPorts;
}

function isPublished(core: Core, node: Node): boolean {
  return canPublish(core) && publicationOf(node) !== undefined;
}

async function withdraw(core: Core, node: Node): Promise<void> {
  core.registry.dispose(node);
  await core.handles.refresh();
}
