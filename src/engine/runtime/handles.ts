import { MidiError } from "../../errors.js";
import { ENDPOINT_NUMBERS, type SharedMemory } from "../../protocol/memory.js";
import { CARRIAGES, type Carriage, type Publication, Setting } from "../../protocol/ports.js";
import { displayNameOf, isOffline, type Node, propertyOf, protocolOf, takesPackets } from "../model/node.js";
import { Arrivals, type Receiver } from "./arrivals.js";
import type { Link } from "./link.js";
import type { Threads } from "./threads.js";

/** An endpoint that is open in the MIDI worker, shared by all who use it. */
export interface Handle {
  /** What packets carry. */
  readonly number: number;
  readonly node: Node;
  readonly arrivals: Arrivals;
  /** The copies of what is written to it, once there has been one. */
  copies?: Arrivals;
  advanceMs: number;
  /** Called once `clear()` has withdrawn messages to it, and before its receivers get any later one. */
  onFlush?: (() => void) | undefined;
}

/** What `Handles` needs of the engine's core. */
interface Core {
  readonly memory: SharedMemory;
  readonly link: Link;
  readonly threads: Threads;
  untranslated(node: Node, head: number, packets: number): void;
  flush(): Promise<void>;
  silence(endpoint: number): Promise<void>;
}

interface Entry extends Handle {
  users: number;
  opened: Promise<void>;
  /** What the MIDI worker was last told, by `Setting`; missing until the endpoint is open. */
  settings?: number[];
  publication: Publication | undefined;
}

/** Opens an endpoint for its first user, closes it after its last, and keeps its settings up with its properties. */
export class Handles {
  /** Called when the `advanceMs` of an open endpoint has changed. */
  readonly advanceObservers = new Set<(handle: Handle) => void>();
  /** Called when a new user of the endpoint is ready for its messages, and before the app hears of that. */
  readonly userObservers = new Map<Node, () => void>();
  readonly #core: Core;
  readonly #byNode = new Map<Node, Entry>();
  readonly #byNumber = new Map<number, Entry>();
  #lastNumber = 0;

  constructor(core: Core) {
    this.#core = core;
  }

  get all(): Handle[] {
    return [...this.#byNode.values()].filter(({ settings }) => settings);
  }

  find(number: number): Handle | undefined {
    return this.#byNumber.get(number);
  }

  /**
   * Opens all of them or none, and gives them to `take`. That throws if their owner was closed meanwhile, and
   * otherwise hands them over in the same step, so that no closing can come between.
   */
  async acquire<Result>(nodes: readonly Node[], take: (handles: Handle[]) => Result): Promise<Result> {
    const entries = nodes.map((node) => this.#byNode.get(node) ?? this.#open(node));
    for (const entry of entries) entry.users++;
    let taking: Result;
    try {
      await Promise.all(entries.map(({ opened }) => opened));
      taking = take(entries);
    } catch (thrown) {
      await this.release(entries);
      throw thrown;
    }
    const taken = await taking;
    for (const node of nodes) this.userObservers.get(node)?.();
    return taken;
  }

  /** Never rejects: the end of the engine closes everything anyway. */
  async release(handles: readonly Handle[]): Promise<void> {
    const unused = (handles as readonly Entry[]).filter((entry) => --entry.users === 0);
    for (const { node, number } of unused) {
      this.#byNode.delete(node);
      this.#byNumber.delete(number);
    }
    await Promise.allSettled(unused.map(({ number }) => this.#core.threads.midi.close(number)));
  }

  /** Returns the function that stops listening. */
  listen(handle: Handle, receiver: Receiver): () => void {
    const { arrivals } = handle;
    const update = (receivers: readonly Receiver[]): void => {
      arrivals.receivers = receivers;
      Atomics.store(this.#core.memory.listening, handle.number, receivers.length > 0 ? 1 : 0);
    };
    update([...arrivals.receivers, receiver]);
    return () => update(arrivals.receivers.filter((other) => other !== receiver));
  }

  /** Call after any change to the model. Resolves once other programs can see the change. */
  async refresh(): Promise<void> {
    await Promise.all([...this.#byNode.values()].map((entry) => this.#configure(entry)));
  }

  #open(node: Node): Entry {
    const { threads } = this.#core;
    const { midi } = threads;
    if (node.kind === "destination" || node.origin === "virtual") threads.guardAgainstSignals();
    const number = this.#freeNumber();
    const publication = publicationOf(node);
    const opening = node.port
      ? midi.openPort(number, node.port)
      : midi.openCable(number, displayNameOf(node), publication);
    const opened = opening.then(() => {
      entry.settings = [];
      return this.#configure(entry);
    });
    const arrivals = new Arrivals((head, packets) => this.#core.untranslated(node, head, packets));
    const entry: Entry = { number, node, arrivals, advanceMs: 0, users: 0, opened, publication };
    this.#byNode.set(node, entry);
    this.#byNumber.set(number, entry);
    return entry;
  }

  async #configure(entry: Entry): Promise<void> {
    const { node, number, settings } = entry;
    if (!settings) return;
    const { link, threads } = this.#core;
    const earlierAdvanceMs = entry.advanceMs;
    // Only a receiver within the process can be told a message's time.
    entry.advanceMs = node.port || node.kind === "source" ? 0 : (propertyOf(node, "advanceScheduleTimeMs") ?? 0);
    const wanted = [
      [Setting.carries, node.port ? -1 : CARRIAGES.indexOf(carriageOf(node))],
      [Setting.sysexBytesPerSecond, propertyOf(node, "maxSysexBytesPerSecond") ?? Infinity],
      [Setting.messagesPerSecond, propertyOf(node, "maxMessagesPerSecond") ?? Infinity],
      [Setting.advanceMs, entry.advanceMs],
      [Setting.enabled, node.port || !isOffline(node) ? 1 : 0],
    ] as const;
    for (const [setting, value] of wanted) {
      if (settings[setting] !== value)
        link.post({ type: "configure", time: performance.now(), endpoint: number, setting, value });
      settings[setting] = value;
    }
    link.publish();
    if (entry.advanceMs !== earlierAdvanceMs) for (const observer of this.advanceObservers) observer(entry);

    const publication = publicationOf(node);
    if (publication?.name === entry.publication?.name) return;
    // Other programs are about to lose its port, and must first get the note-offs.
    const ready = entry.publication?.direction === "source" ? this.#core.silence(number) : this.#core.flush();
    entry.publication = publication;
    await ready;
    await threads.midi.publish(number, publication);
  }

  /** Numbers go round, so a packet still on its way is never taken for a newer endpoint's. */
  #freeNumber(): number {
    for (let tries = 1; tries < ENDPOINT_NUMBERS; tries++) {
      this.#lastNumber = (this.#lastNumber % (ENDPOINT_NUMBERS - 1)) + 1;
      if (!this.#byNumber.has(this.#lastNumber)) return this.#lastNumber;
    }
    throw new MidiError("limit-exceeded", `${ENDPOINT_NUMBERS - 1} endpoints are already open`);
  }
}

/** What a driver passes on from its device is left as it came. */
function carriageOf(node: Node): Carriage {
  if (!takesPackets(node)) return "bytes";
  return node.origin === "driver" && node.kind === "source" ? "packets" : protocolOf(node);
}

export function publicationOf(node: Node): Publication | undefined {
  if (node.origin !== "virtual" || isOffline(node) || propertyOf(node, "private")) return undefined;
  return { direction: node.kind === "source" ? "source" : "destination", name: displayNameOf(node) };
}
