import { MidiError } from "../../errors.js";
import type { Node } from "../model/node.js";
import type { Core } from "./core.js";
import type { Handle } from "./handles.js";

/**
 * The order of closing. Players go before their outputs, and inputs last, so that listeners see the notes
 * being released.
 */
export const Phase = { playing: 0, sending: 1, receiving: 2 } as const;
export type Phase = (typeof Phase)[keyof typeof Phase];

export interface Resource {
  close(): Promise<void>;
}

/** What one client owns. The engine's scope also owns, through the other clients' scopes, all of theirs. */
export class Scope {
  readonly core: Core;
  readonly #name: string;
  readonly #parent: Scope | undefined;
  readonly #resources = new Map<Resource, Phase>();
  #closing: Promise<void> | undefined;
  #closed = false;

  constructor(core: Core, name: string, parent?: Scope) {
    this.core = core;
    this.#name = name;
    this.#parent = parent;
  }

  get closed(): boolean {
    return this.#closed || (this.#parent?.closed ?? false);
  }

  get resources(): Resource[] {
    return [...this.#resources.keys()];
  }

  readonly checkOpen = (): void => {
    if (this.core.failure) throw this.core.failure;
    this.#parent?.checkOpen();
    if (this.#closed) throw new MidiError("closed", `${this.#name} is closed`);
  };

  /** Opens endpoints for the resource that `make` makes, unless this closes meanwhile. */
  acquire<Made>(nodes: readonly Node[], make: (handles: Handle[]) => Made): Promise<Made> {
    return this.core.handles.acquire(nodes, (handles) => {
      this.checkOpen();
      return make(handles);
    });
  }

  /** Returns the function that the resource calls once it has closed. */
  own(resource: Resource, phase: Phase): () => void {
    const disownInParent = this.#parent?.own(resource, phase);
    this.#resources.set(resource, phase);
    return () => {
      this.#resources.delete(resource);
      disownInParent?.();
    };
  }

  close(): Promise<void> {
    this.#closed = true;
    this.#closing ??= (async () => {
      // The first two phases begin together, so nothing more can be sent from the moment of the call.
      await Promise.allSettled([...this.#closePhase(Phase.playing), ...this.#closePhase(Phase.sending)]);
      await Promise.allSettled(this.#closePhase(Phase.receiving));
    })();
    return this.#closing;
  }

  #closePhase(phase: Phase): Promise<void>[] {
    return [...this.#resources].filter(([, own]) => own === phase).map(([resource]) => resource.close());
  }
}
