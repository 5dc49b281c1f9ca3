import { MidiError } from "../errors.js";
import type { MpeZone } from "../message/controls/mpe/zone.js";
import type { Target } from "../protocol/scheduler-api.js";
import { Flag, MPE_FLAGS } from "../ring/message.js";
import { displayNameOf, type Node } from "./model/node.js";
import { type EndpointSelector, select } from "./model/select.js";
import { type OutputOptions, zoneOf } from "./output-options.js";
import type { Handle } from "./runtime/handles.js";
import { Outbox } from "./runtime/outbox.js";
import type { Scope } from "./runtime/scope.js";

/** Where an output sends: an outbox for each destination, and news of any change for those who play through it. */
export class OutputDestinations {
  readonly scope: Scope;
  /** For all that is sent through it: its MPE zone, if any. */
  readonly flags: number;
  /** Called when the targets change or the output closes. It waits for what they return. */
  readonly observers = new Set<() => Promise<unknown>>();
  readonly #keepsNotes: boolean;
  readonly #zone: MpeZone | undefined;
  #outboxes: readonly Outbox[];
  /** Those of destinations that it has left, until they have closed. Then what they lost counts here. */
  readonly #leaving = new Set<Outbox>();
  #lostEarlier = 0;
  #latencyMs: number;
  #closed = false;

  readonly #advanceChanged = (handle: Handle): void => {
    if (this.#handles.includes(handle)) void this.#retarget();
  };

  constructor(scope: Scope, handles: readonly Handle[], options: OutputOptions) {
    this.scope = scope;
    this.#latencyMs = options.latencyMs ?? 0;
    this.#keepsNotes = options.releaseNotes === false;
    this.#zone = zoneOf(options);
    this.flags = this.#zone ? MPE_FLAGS[this.#zone.side] : 0;
    this.#outboxes = handles.map((handle) => this.#newOutbox(handle));
    void this.#retarget();
    scope.core.handles.advanceObservers.add(this.#advanceChanged);
  }

  get outboxes(): readonly Outbox[] {
    return this.#outboxes;
  }

  get latencyMs(): number {
    return this.#latencyMs;
  }

  set latencyMs(latencyMs: number) {
    this.#latencyMs = latencyMs;
    if (!this.#closed) void this.#retarget();
  }

  nodes(): Node[] {
    return this.#handles.map(({ node }) => node);
  }

  targets(): Target[] {
    return (this.#closed ? [] : this.#handles).map(({ number, advanceMs }) => ({
      endpoint: number,
      leadMs: this.#latencyMs + advanceMs,
      advanceMs,
      flags: this.flags,
    }));
  }

  /** The outbox for `to`, or else all of them. It throws rather than give none. */
  connected(to: EndpointSelector | undefined): readonly Outbox[] {
    if (to !== undefined) return [this.outboxTo(to)];
    if (this.#outboxes.length === 0)
      throw new MidiError("not-connected", "The output has no destination; connect one first");
    return this.#outboxes;
  }

  outboxTo(destination: EndpointSelector): Outbox {
    const node = select(this.scope, "destination", destination, this.nodes());
    const outbox = this.#outboxes.find(({ handle }) => handle.node === node);
    if (!outbox) throw new MidiError("not-connected", `The output is not connected to "${displayNameOf(node)}"`);
    return outbox;
  }

  /** It takes over the caller's use of the handle. */
  add(handle: Handle): Promise<unknown> {
    if (this.#handles.includes(handle)) return this.scope.core.handles.release([handle]);
    this.#outboxes = [...this.#outboxes, this.#newOutbox(handle)];
    return this.#retarget();
  }

  async remove(outbox: Outbox): Promise<void> {
    this.#outboxes = this.#outboxes.filter((other) => other !== outbox);
    this.#leaving.add(outbox);
    await this.#leave([outbox]);
    this.#leaving.delete(outbox);
    this.#lostEarlier += outbox.takeLosses();
  }

  /** As `Outbox.drain`, for all of them, and for those that it has left. */
  async drain(): Promise<number> {
    const earlier = this.#lostEarlier;
    this.#lostEarlier = 0;
    const counts = await Promise.all([...this.#outboxes, ...this.#leaving].map((outbox) => outbox.drain()));
    return counts.reduce((sum, count) => sum + count, earlier);
  }

  close(): Promise<void> {
    this.#closed = true;
    this.scope.core.handles.advanceObservers.delete(this.#advanceChanged);
    return this.#leave(this.#outboxes);
  }

  get #handles(): Handle[] {
    return this.#outboxes.map(({ handle }) => handle);
  }

  #newOutbox(handle: Handle): Outbox {
    const outbox = new Outbox(this.scope.core, handle, (this.#keepsNotes ? Flag.kept : 0) | this.flags);
    if (this.#zone) outbox.setUpZone(this.#zone);
    return outbox;
  }

  async #leave(outboxes: readonly Outbox[]): Promise<void> {
    await Promise.all([...outboxes.map((outbox) => outbox.close()), this.#tellObservers()]);
    await this.scope.core.handles.release(outboxes.map(({ handle }) => handle));
  }

  /** Call when its destinations, or how early they must be written to, have changed. */
  #retarget(): Promise<unknown> {
    for (const outbox of this.#outboxes) outbox.setLatency(this.#latencyMs);
    return this.#tellObservers();
  }

  #tellObservers(): Promise<unknown> {
    return Promise.allSettled([...this.observers].map((observer) => observer()));
  }
}
