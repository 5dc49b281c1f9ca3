import { LaneStream } from "./lane-stream.js";

/** The streams of one lane. Only the busy ones are ever looked through, so an idle sender costs the others nothing. */
export class LaneStreams {
  readonly busy: LaneStream[] = [];
  readonly #byId = new Map<number, LaneStream>();

  /** How many messages they hold. */
  get waiting(): number {
    let count = 0;
    for (let index = 0; index < this.busy.length; index++) count += this.busy[index]!.length;
    return count;
  }

  anyDueBy(time: number): boolean {
    for (let index = 0; index < this.busy.length; index++) if (this.busy[index]!.nextTime <= time) return true;
    return false;
  }

  find(id: number): LaneStream | undefined {
    return this.#byId.get(id);
  }

  findOrAdd(id: number): LaneStream {
    return this.#byId.get(id) ?? this.#byId.set(id, new LaneStream(id)).get(id)!;
  }

  /** Call before giving it something to do. */
  wake(stream: LaneStream): LaneStream {
    if (stream.state !== "idle") return stream;
    stream.state = "busy";
    this.busy.push(stream);
    return stream;
  }

  /** It stays among the busy until `prune`. */
  forget(stream: LaneStream): void {
    stream.state = "gone";
    this.#byId.delete(stream.id);
  }

  forgetAll(): void {
    for (const stream of this.#byId.values()) this.forget(stream);
    this.prune();
  }

  prune(): void {
    const { busy } = this;
    let kept = 0;
    for (let index = 0; index < busy.length; index++) {
      const stream = busy[index]!;
      if (stream.state === "busy" && stream.isIdle) stream.state = "idle";
      if (stream.state === "busy") busy[kept++] = stream;
    }
    while (busy.length > kept) busy.pop();
  }
}
