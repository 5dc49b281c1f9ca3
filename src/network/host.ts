import { checkFunction } from "../check.js";
import { Emitter } from "../emitter.js";
import { HOW_TO_STOP_LISTENING } from "../engine/options.js";
import { Closable } from "../engine/runtime/closable.js";
import type { Core } from "../engine/runtime/core.js";
import { Phase, type Scope } from "../engine/runtime/scope.js";
import { MidiError, reasonOf } from "../errors.js";
import type { HostConfig, NetworkEvent, NetworkProtocol, Peer } from "../protocol/network-api.js";
import { warnOfExtraArgument } from "../unknown-keys.js";
import type { Advertisement } from "./discovery/advertisement.js";
import { NetworkSession } from "./session.js";
import { type Beginning, SessionState } from "./session-state.js";
import { StationHandle } from "./station-handle.js";

/** What a host tells. */
export interface HostEvents {
  /** A peer has joined. What it sends first is kept until its source is open. */
  session: NetworkSession;
  /** DNS-SD now knows the host by this name, which has a number after it if another had taken ours. */
  advertised: string;
}

interface HostPlan {
  readonly config: HostConfig;
  readonly local: readonly string[];
  readonly port: number;
  readonly advertise: boolean;
  readonly judge: ((peer: Peer) => unknown) | undefined;
}

interface Member {
  readonly session: NetworkSession;
  readonly state: SessionState;
  readonly left: PromiseWithResolvers<void>;
}

/** Takes sessions from the peers that its rule admits. Closing it says goodbye to them all. Get one from `listen`. */
export class NetworkHost extends Closable {
  readonly protocol: NetworkProtocol;
  readonly name: string;
  readonly #scope: Scope;
  readonly #core: Core;
  readonly #plan: HostPlan;
  readonly #station: StationHandle;
  readonly #events: Emitter<HostEvents>;
  readonly #members = new Map<number, Member>();
  readonly #releaseProcess: () => void;
  readonly #opened: Promise<number>;
  #port = 0;
  #advertisement: Promise<Advertisement | undefined> | undefined;
  /** What the listeners of the event that is being emitted have returned. */
  #results: unknown[] = [];

  static async open(scope: Scope, plan: HostPlan): Promise<NetworkHost> {
    const host = new NetworkHost(scope, plan);
    try {
      host.#port = await host.#opened;
      host.checkOpen();
    } catch (thrown) {
      await host.close();
      throw thrown;
    }
    if (plan.advertise) host.#advertisement = host.#advertise();
    return host;
  }

  private constructor(scope: Scope, plan: HostPlan) {
    super("host", scope, Phase.receiving);
    const { core } = scope;
    this.protocol = plan.config.protocol;
    this.name = plan.config.name;
    this.#scope = scope;
    this.#core = core;
    this.#plan = plan;
    this.#events = new Emitter<HostEvents>(["session", "advertised"], core.notifier.listenerThrew);
    this.#station = new StationHandle(core, (event) => void this.#follow(event));
    this.#releaseProcess = core.threads.hold();
    this.#opened = core.threads.midi.openHost(this.#station.number, plan.config, plan.local, plan.port);
  }

  /** The UDP port; for RTP-MIDI, the first of two. */
  get port(): number {
    return this.#port;
  }

  /** The peers that are here now. */
  get sessions(): readonly NetworkSession[] {
    return [...this.#members.values()].map(({ session }) => session).filter(({ online }) => online);
  }

  /** Returns the function that unsubscribes. */
  on<Name extends keyof HostEvents>(name: Name, listener: (value: HostEvents[Name]) => void): () => void {
    warnOfExtraArgument("on", arguments, 2, HOW_TO_STOP_LISTENING);
    checkFunction("The listener", listener);
    return this.#events.on(name, (value) => {
      const result = listener(value);
      this.#results.push(result);
      return result;
    });
  }

  protected async dispose(): Promise<void> {
    const withdrawn = this.#advertisement?.then((advertisement) => advertisement?.close());
    try {
      await this.#opened;
      await this.#core.flush();
      await this.#station.close();
      await Promise.all([withdrawn, ...[...this.#members.values()].map(({ session }) => session.close())]);
    } finally {
      this.#station.forget();
      this.#releaseProcess();
    }
  }

  async #follow(event: NetworkEvent): Promise<void> {
    if (event.type === "asked") return this.#judge(event.question, event.peer);
    if (event.type === "online") return this.#admit(event);
    if (event.type === "halted") for (const { left } of this.#members.values()) left.resolve();
    const member = "session" in event && this.#members.get(event.session);
    if (!member) return;
    await member.state.follow(event);
    if (event.type !== "offline") return;
    member.left.resolve();
    await member.session.close();
    this.#members.delete(event.session);
  }

  async #judge(question: number, peer: Peer): Promise<void> {
    const { judge } = this.#plan;
    let admitted = false;
    try {
      admitted = (await judge?.(peer)) === true;
    } catch (thrown) {
      this.#core.notifier.listenerThrew(thrown, "accept");
    }
    await this.#core.threads.midi.answer(question, admitted).catch(() => {});
  }

  #admit(beginning: Beginning): void {
    const { midi } = this.#core.threads;
    const left = Promise.withResolvers<void>();
    const state = new SessionState(this.#core, beginning);
    const session = new NetworkSession(this.#scope, state, () =>
      midi.closeSession(beginning.session).then(() => left.promise),
    );
    this.#members.set(beginning.session, { session, state, left });
    if (!this.closed) state.welcome(this.#emit("session", session));
  }

  /** Resolves once the listeners' promises have settled. */
  #emit<Name extends keyof HostEvents>(name: Name, value: HostEvents[Name]): Promise<unknown> {
    this.#events.emit(name, value);
    return Promise.allSettled(this.#results.splice(0));
  }

  async #advertise(): Promise<Advertisement | undefined> {
    const onError = (cause: unknown): undefined => {
      const message = `"${this.name}" cannot be announced by DNS-SD, and is reached only by address: ${reasonOf(cause)}`;
      this.#core.notifier.report(new MidiError("io-error", message, { cause }));
    };
    const onName = (name: string): void => void this.#emit("advertised", name);
    const { config, local } = this.#plan;
    return import("./discovery/advertisement.js")
      .then(({ Advertisement }) => new Advertisement({ config, local, port: this.#port, onName, onError }))
      .catch(onError);
  }
}
