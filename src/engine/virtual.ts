import { checkChoice } from "../check.js";
import { MidiError } from "../errors.js";
import { answersTo } from "../message/ump/endpoint-answers.js";
import type { FunctionBlock } from "../message/ump/endpoint-description.js";
import type { UmpMessage } from "../message/ump/message.js";
import { PROTOCOLS, type Protocol } from "../message/ump/packet.js";
import type { Direction } from "../protocol/ports.js";
import { Input } from "./input.js";
import { blueprint, type ObjectInit } from "./model/blueprint.js";
import { type Endpoint, endpointOf } from "./model/objects.js";
import { SOFTWARE_PACE } from "./model/registry.js";
import { checkOptions } from "./options.js";
import { Output } from "./output.js";
import { checkFunctionBlocks, describeOwn, type FunctionBlockInit, ownEndpoint } from "./own-endpoint.js";
import { type Handle, publicationOf } from "./runtime/handles.js";
import type { Scope } from "./runtime/scope.js";

/** Options of `createSource` and `createDestination`. */
export interface VirtualOptions extends Omit<ObjectInit, "name"> {
  /** With `"midi2"` it carries packets, with their groups, and MIDI 1.0 is translated for it. By default `"midi1"`. */
  readonly protocol?: Protocol;
  /** What a MIDI 2.0 endpoint answers to discovery. By default one block, of all 16 groups. */
  readonly functionBlocks?: readonly FunctionBlockInit[];
}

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
  readonly #stopAnswering: (() => void) | undefined;

  constructor(scope: Scope, cable: Cable) {
    super(scope, [cable.handle], {});
    this.#cable = cable;
    if (this.endpoint.protocol !== "midi2") return;
    const discovery = (question: UmpMessage): void => answer(scope, cable, question);
    this.#stopAnswering = scope.core.handles.listen(cable.handle, { hears: () => false, discovery });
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
    this.#stopAnswering?.();
    await Promise.all([super.dispose(), this.#cable.withdraw()]);
  }
}

/** What stands behind either kind. */
interface Cable {
  readonly handle: Handle;
  readonly functionBlocks: readonly FunctionBlock[] | undefined;
  isPublished(): boolean;
  withdraw(): Promise<void>;
}

/** The way back from a MIDI 2.0 destination is the MIDI 2.0 source that has the same name and owner. */
function answer(scope: Scope, { handle, functionBlocks }: Cable, question: UmpMessage): void {
  const { name } = endpointOf(handle.node);
  const source = scope.resources
    .filter((resource) => resource instanceof VirtualSource)
    .find(({ closed, endpoint }) => !closed && endpoint.protocol === "midi2" && endpoint.name === name);
  try {
    source?.sendUmp(answersTo(question, ownEndpoint(handle.node, functionBlocks)));
  } catch (thrown) {
    if (!(thrown instanceof MidiError)) throw thrown;
    scope.core.notifier.report(thrown);
  }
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
  checkOptions(direction === "source" ? "createSource" : "createDestination", options, {
    id: true,
    properties: true,
    protocol: true,
    functionBlocks: true,
  });
  const protocol = checkChoice("protocol", options.protocol ?? "midi1", PROTOCOLS);
  const functionBlocks = options.functionBlocks === undefined ? undefined : checkFunctionBlocks(options.functionBlocks);
  if (functionBlocks && protocol !== "midi2")
    throw new MidiError("invalid-argument", 'functionBlocks need protocol: "midi2"');
  const plan = blueprint(direction, { ...options, name });
  if (direction === "source" && canPublish) {
    for (const [key, rate] of Object.entries(SOFTWARE_PACE)) plan.properties.set(key, plan.properties.get(key) ?? rate);
  }
  if (protocol === "midi2") plan.properties.set("protocol", protocol);
  const node = registry.create(plan, "virtual", scope);
  if (protocol === "midi2") node.base.set("umpEndpoint", describeOwn(ownEndpoint(node, functionBlocks)));
  const isPublished = (): boolean => canPublish && publicationOf(node) !== undefined;
  const withdraw = (): Promise<void> => {
    registry.dispose(node);
    return handles.refresh();
  };
  try {
    // An output may still hold an earlier endpoint with this id, in which case this one takes over its cable.
    await handles.refresh();
    return await scope.acquire([node], ([handle]) => {
      const port = new Class(scope, { handle: handle!, functionBlocks, isPublished, withdraw });
      registry.activate(node);
      return port;
    });
  } catch (thrown) {
    registry.dispose(node);
    throw thrown;
  }
}
