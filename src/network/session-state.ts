import { Emitter } from "../emitter.js";
import { deviceOf, displayNameOf, type Node } from "../engine/model/node.js";
import type { Core } from "../engine/runtime/core.js";
import type { NetworkEvent, Peer } from "../protocol/network-api.js";

/** How long a new session's input is kept for the app to open the source. */
const EARLY_INPUT_MS = 1000;
/** And how long after that for a listener that is still at work, and may be about to open it again. */
const LISTENER_MS = 50;
/** The objects of so many ended sessions stay in the model, offline, as those of unplugged devices do. */
const DEPARTED_KEPT = 256;

/** What a session tells. By `offline`, all that the peer sent has been delivered, and its notes have ended. */
export interface SessionEvents {
  /** `reason` is a sentence for people. */
  offline: { readonly reason: string };
  /** A session that we opened has reconnected. */
  online: undefined;
  /** It is over for good. */
  closed: undefined;
}

export type SessionNews = Extract<NetworkEvent, { readonly session: number }>;
export type Beginning = Extract<NetworkEvent, { readonly type: "online" }>;

const departed = new WeakMap<Core, Set<Node>>();

/** The main thread's half of a session: it follows what the MIDI worker tells. */
export class SessionState {
  readonly source: Node;
  readonly destination: Node;
  readonly tallies: Float64Array;
  readonly events: Emitter<SessionEvents>;
  peer: Peer;
  online = true;
  readonly #core: Core;
  readonly #number: number;
  #patience: ReturnType<typeof setTimeout> | undefined;

  constructor(core: Core, { session, peer, source, destination, tallies }: Beginning) {
    this.source = core.registry.rememberPort(source);
    this.destination = core.registry.rememberPort(destination);
    this.tallies = tallies;
    this.events = new Emitter<SessionEvents>(["offline", "online", "closed"], core.notifier.listenerThrew);
    this.peer = peer;
    this.#core = core;
    this.#number = session;
  }

  async follow(news: SessionNews): Promise<void> {
    if (news.type === "described") {
      this.#core.registry.describe(deviceOf(this.source)!, news.endpoint);
    } else if (news.type === "online") {
      this.peer = news.peer;
      this.online = true;
      this.events.emit("online", undefined);
    } else {
      this.online = false;
      await this.#core.flush();
      this.events.emit("offline", { reason: `"${displayNameOf(this.source)}" ${news.reason}` });
    }
  }

  /** Lets the first input through as the app opens the source: at that very moment, since it may block right after. */
  welcome(listening?: Promise<unknown>): void {
    let [isOpen, isListening] = [false, listening !== undefined];
    const flowIn = (delayMs: number): void => {
      clearTimeout(this.#patience);
      this.#patience = setTimeout(() => this.#letInputFlow(), delayMs).unref();
    };
    flowIn(EARLY_INPUT_MS);
    this.#core.handles.userObservers.set(this.source, () => {
      isOpen = true;
      if (isListening) flowIn(LISTENER_MS);
      else void this.#letInputFlow();
    });
    void listening?.then(() => {
      isListening = false;
      if (isOpen && this.#patience) void this.#letInputFlow();
    });
  }

  async end(sayGoodbye: () => Promise<unknown>): Promise<void> {
    const core = this.#core;
    try {
      // What has been sent, and is due, goes before the goodbye.
      await core.flush();
      await this.#letInputFlow();
      await sayGoodbye();
    } finally {
      this.online = false;
      this.events.emit("closed", undefined);
      this.#depart();
    }
  }

  async #letInputFlow(): Promise<void> {
    // Later, the source may be that of the peer's next session.
    if (this.#patience) this.#core.handles.userObservers.delete(this.source);
    clearTimeout(this.#patience);
    this.#patience = undefined;
    // It fails only if the engine has ended.
    await this.#core.threads.midi.letInputFlow(this.#number).catch(() => {});
  }

  /** Peers with ever new names must not make the model grow for good. */
  #depart(): void {
    const { registry, handles } = this.#core;
    const devices = departed.get(this.#core) ?? new Set();
    departed.set(this.#core, devices.add(deviceOf(this.source)!));
    if (devices.size <= DEPARTED_KEPT) return;
    const [oldest] = devices;
    devices.delete(oldest!);
    if (!handles.all.some(({ node }) => deviceOf(node) === oldest)) registry.forget(oldest!);
  }
}
