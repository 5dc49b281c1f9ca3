export type Handler<Received> = (event: Received) => unknown;

type Listener = Parameters<EventTarget["addEventListener"]>[1];
type AddOptions = Parameters<EventTarget["addEventListener"]>[2];
type RemoveOptions = Parameters<EventTarget["removeEventListener"]>[2];

/** An `EventTarget` with typed listeners and with handler attributes, such as `onstatechange`. */
export class MIDIEventTarget<Events extends { statechange: Event }> extends EventTarget {
  readonly #handlers = new Map<string, Handler<Event>>();
  /** One listener for each attribute, so replacing a handler keeps its place among the listeners, as in HTML. */
  readonly #callHandler = (event: Event): unknown => this.#handlers.get(event.type)?.call(this, event);

  // The getters' wider type is what lets these objects be assigned to the DOM's types.
  get onstatechange(): Handler<Event> | null {
    return this.getHandler("statechange");
  }

  set onstatechange(handler: Handler<Events["statechange"]> | null) {
    this.setHandler("statechange", handler);
  }

  override addEventListener<Type extends keyof Events & string>(
    type: Type,
    listener: Handler<Events[Type]>,
    options?: AddOptions,
  ): void;
  override addEventListener(type: string, listener: Listener, options?: AddOptions): void;
  override addEventListener(type: string, listener: unknown, options?: AddOptions): void {
    super.addEventListener(type, guarded(listener), options);
    if (listener) this.listenerAdded?.(type);
  }

  override removeEventListener<Type extends keyof Events & string>(
    type: Type,
    listener: Handler<Events[Type]>,
    options?: RemoveOptions,
  ): void;
  override removeEventListener(type: string, listener: Listener, options?: RemoveOptions): void;
  override removeEventListener(type: string, listener: unknown, options?: RemoveOptions): void {
    super.removeEventListener(type, guarded(listener), options);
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

const guards = new WeakMap<object, Listener>();

/** In a browser a listener that throws is logged. In Bun it would end the process, in the middle of a performance. */
function guarded(listener: unknown): Listener {
  if (Object(listener) !== listener) return listener as Listener;
  const target = listener as Handler<Event> | { handleEvent: Handler<Event> };
  const known = guards.get(target);
  if (known) return known;
  function guard(this: unknown, event: Event): void {
    const print = (thrown: unknown): void => console.error(`midiloom: A "${event.type}" listener threw:`, thrown);
    try {
      const result = typeof target === "function" ? target.call(this, event) : target.handleEvent(event);
      if (result instanceof Promise) result.catch(print);
    } catch (thrown) {
      print(thrown);
    }
  }
  guards.set(target, guard);
  return guard;
}
