/** A live view of the ports that are connected, by id. Unlike a `Map` typed as read-only, it cannot be changed. */
export class PortMap<Port> implements ReadonlyMap<string, Port> {
  readonly #current: () => ReadonlyMap<string, Port>;

  constructor(current: () => ReadonlyMap<string, Port>) {
    this.#current = current;
  }

  get size(): number {
    return this.#current().size;
  }

  get(id: string): Port | undefined {
    return this.#current().get(id);
  }

  has(id: string): boolean {
    return this.#current().has(id);
  }

  keys(): MapIterator<string> {
    return this.#current().keys();
  }

  values(): MapIterator<Port> {
    return this.#current().values();
  }

  entries(): MapIterator<[string, Port]> {
    return this.#current().entries();
  }

  forEach(callback: (port: Port, id: string, map: ReadonlyMap<string, Port>) => void, thisArg?: unknown): void {
    for (const [id, port] of this) callback.call(thisArg, port, id, this);
  }

  [Symbol.iterator](): MapIterator<[string, Port]> {
    return this.entries();
  }

  [Symbol.for("nodejs.util.inspect.custom")](): object {
    return new Map(this);
  }
}
