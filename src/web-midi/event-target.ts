import type { MIDIConnectionEvent } from "./events";

export type Handler<Received> = (event: Received) => unknown;

export interface StateEvents {
  statechange: MIDIConnectionEvent;
}

type Listener = Parameters<EventTarget["addEventListener"]>[1];
type AddOptions = Parameters<EventTarget["addEventListener"]>[2];
type RemoveOptions = Parameters<EventTarget["removeEventListener"]>[2];

/** An `EventTarget` with typed listeners and with handler attributes, such as `onstatechange`. */
export class MIDIEventTarget<Events extends StateEvents> extends EventTarget {
  readonly #handlers = new Map<string, Handler<Event>>();
  /** One listener for each attribute, so replacing a handler keeps its place among the listeners, as in HTML. */
  readonly #callHandler = (event: Event): void => void this.#handlers.get(event.type)?.call(this, event);

  // The getters' wider type is what lets these objects be assigned to the DOM's types.
  get onstatechange(): Handler<Event> | null {
    return this.getHandler("statechange");
  }

  set onstatechange(handler: Handler<MIDIConnectionEvent> | null) {
    this.setHandler("statechange", handler);
  }

  override addEventListener<Type extends keyof Events & string>(
    type: Type,
    listener: Handler<Events[Type]>,
    options?: AddOptions,
  ): void;
  override addEventListener(type: string, listener: Listener, options?: AddOptions): void;
  override addEventListener(type: string, listener: unknown, options?: AddOptions): void {
    super.addEventListener(type, listener as Listener, options);
    if (listener) this.listenerAdded?.(type);
  }

  override removeEventListener<Type extends keyof Events & string>(
    type: Type,
    listener: Handler<Events[Type]>,
    options?: RemoveOptions,
  ): void;
  override removeEventListener(type: string, listener: Listener, options?: RemoveOptions): void;
  override removeEventListener(type: string, listener: unknown, options?: RemoveOptions): void {
    super.removeEventListener(type, listener as Listener, options);
  }

  protected listenerAdded?(type: string): void;

  protected getHandler(type: string): Handler<Event> | null {
    return this.#handlers.get(type) ?? null;
  }

  protected setHandler(type: string, handler: unknown): void {
    if (typeof handler === "function") {
      this.#handlers.set(type, handler as Handler<Event>);
      this.addEventListener(type, this.#callHandler);
    } else {
      this.#handlers.delete(type);
      this.removeEventListener(type, this.#callHandler);
    }
  }
}
