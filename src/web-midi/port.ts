import type { Client } from "../engine/client.js";
import type { Endpoint } from "../engine/model/objects.js";
import { domError, report } from "./errors.js";
import { MIDIEventTarget } from "./event-target.js";

/** What a port needs of the access that lists it. */
interface PortOwner {
  readonly access: EventTarget;
  readonly client: Client;
  readonly sysexEnabled: boolean;
}

/** The engine's input or output behind a port. */
export interface EnginePort {
  connect(endpoint: Endpoint): Promise<void>;
  close(): Promise<void>;
}

/** A port has appeared, or its `state` or `connection` has changed. */
export class MIDIConnectionEvent extends Event {
  readonly port: MIDIPort;

  constructor(port: MIDIPort) {
    super("statechange");
    this.port = port;
  }
}

export interface StateEvents {
  statechange: MIDIConnectionEvent;
}

/** The key of the method by which an access tells a port that its device has come or gone. */
export const setPresence = Symbol("setPresence");

/** What inputs and outputs have in common. A port stays the same object when its device is unplugged and returns. */
export abstract class MIDIPort<Events extends StateEvents = StateEvents> extends MIDIEventTarget<Events> {
  abstract readonly type: "input" | "output";
  protected readonly owner: PortOwner;
  #endpoint: Endpoint;
  #present = false;
  /** Kept while the port is pending, so that pulling a cable does not end a program that only listens. */
  #enginePort: EnginePort | undefined;
  #linked = false;
  /** Opening, closing and replugging take turns, in the order in which they were asked for. */
  #lastTurn: Promise<unknown> = Promise.resolve();

  constructor(owner: PortOwner, endpoint: Endpoint) {
    super();
    this.owner = owner;
    this.#endpoint = endpoint;
  }

  /** The id of the engine's endpoint: the same after a restart or a replug. */
  get id(): string {
    return this.#endpoint.id;
  }

  get name(): string {
    return this.#endpoint.displayName;
  }

  /** Empty where the system does not say. */
  get manufacturer(): string {
    return this.#endpoint.getProperty("manufacturer") ?? "";
  }

  /** Empty where the system does not say. */
  get version(): string {
    return String(this.#endpoint.getProperty("driverVersion") ?? "");
  }

  get state(): "connected" | "disconnected" {
    return this.#present && !this.owner.client.closed ? "connected" : "disconnected";
  }

  /** `"pending"` means that it was opened, and waits for its device to return. */
  get connection(): "open" | "closed" | "pending" {
    if (!this.#enginePort || this.owner.client.closed) return "closed";
    return this.#linked ? "open" : "pending";
  }

  /** Rejects with an `InvalidAccessError` if the system refuses the port. */
  open(): Promise<this> {
    return this.#takeTurn(() => this.#open());
  }

  /** An output still writes what is due, and withdraws what is queued for later. */
  close(): Promise<this> {
    return this.#takeTurn(async () => {
      if (this.connection === "closed") return;
      await this.#release();
      this.#announce();
    });
  }

  /** With `quiet`, for the ports that a new access starts with, there is no event. */
  [setPresence](endpoint: Endpoint | undefined, quiet: boolean): void {
    this.#endpoint = endpoint ?? this.#endpoint;
    this.#present = endpoint !== undefined;
    this.#linked = false;
    if (quiet) return;
    void this.#takeTurn(async () => {
      if (this.connection === "pending") await this.#link().catch(report);
      this.#announce();
    });
  }

  [Symbol.for("nodejs.util.inspect.custom")](): object {
    const { id, name, manufacturer, version, type, state, connection } = this;
    return { id, name, manufacturer, version, type, state, connection };
  }

  /** Opens the engine's port, connected to nothing. */
  protected abstract openEnginePort(): Promise<EnginePort>;

  /** For an open that no caller awaits. `then` runs before any later `close` begins, whether or not it opened. */
  protected openImplicitly(then?: () => void): void {
    this.#takeTurn(() => this.#open(then)).catch(report);
  }

  #takeTurn(change: () => Promise<void>): Promise<this> {
    const turn = this.#lastTurn.then(change);
    this.#lastTurn = turn.catch(() => {});
    return turn.then(() => this);
  }

  async #open(then?: () => void): Promise<void> {
    try {
      if (this.connection !== "closed") return;
      await this.#link();
      this.#announce();
    } finally {
      then?.();
    }
  }

  async #link(): Promise<void> {
    let port = this.owner.client.closed ? undefined : this.#enginePort;
    try {
      port ??= await this.openEnginePort();
      const connecting = this.#present;
      if (connecting) await port.connect(this.#endpoint).catch(this.#unlessUnplugged);
      this.#enginePort = port;
      this.#linked = connecting && this.#present;
    } catch (cause) {
      await this.#release(port);
      throw domError("InvalidAccessError", `"${this.name}" cannot be opened`, cause);
    }
  }

  /** A device that leaves while it is being opened makes the port pending, not failed. */
  readonly #unlessUnplugged = (error: unknown): void => {
    if (this.#present) throw error;
  };

  async #release(port = this.#enginePort): Promise<void> {
    await port?.close();
    this.#enginePort = undefined;
  }

  #announce(): void {
    for (const target of [this, this.owner.access]) target.dispatchEvent(new MIDIConnectionEvent(this));
  }
}
