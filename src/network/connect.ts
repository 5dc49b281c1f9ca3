import { badArgument, checkChoice, checkSignal } from "../check.js";
import { type Client, scopeOf } from "../engine/client.js";
import { abortedError, checkOptions } from "../engine/options.js";
import { Phase, type Scope } from "../engine/runtime/scope.js";
import { MidiError } from "../errors.js";
import type { ClientConfig, NetworkEvent } from "../protocol/network-api.js";
import { parseUrl, resolveHost, type Target } from "./addresses.js";
import type { FoundPeer } from "./discovery/directory.js";
import { NetworkError } from "./errors.js";
import { bestFirst, isLoopback } from "./ip.js";
import { NetworkSession } from "./session.js";
import { checkSecret, checkUser, SESSION_KEYS, type SessionOptions, sessionConfig } from "./session-options.js";
import { SessionState } from "./session-state.js";
import { StationHandle } from "./station-handle.js";

/** Options of `connect`. */
export interface ConnectOptions extends SessionOptions {
  /** Network MIDI 2.0: for a host that asks for a shared secret. */
  readonly secret?: string | undefined;
  /** Network MIDI 2.0: for a host that asks for a user and a password. */
  readonly user?: string | undefined;
  readonly password?: string | undefined;
  /** Whether to invite the host again, for as long as it takes, when the session is lost. Default `true`. */
  readonly reconnect?: boolean | undefined;
}

const KEYS = { ...SESSION_KEYS, secret: true, user: true, password: true, reconnect: true } as const;

/**
 * Opens a session with a host, given by a URL or found by `browse`. It rejects with a `NetworkError` if the host
 * refuses or does not answer.
 *
 * @example
 * await using session = await connect(midi, "rtp://studio.local:5004");
 * const synth = await midi.openOutput(session.destination);
 */
export async function connect(
  midi: Client,
  to: string | URL | FoundPeer,
  options: ConnectOptions = {},
): Promise<NetworkSession> {
  const scope = scopeOf(midi);
  scope.checkOpen();
  checkOptions("connect", options, KEYS);
  const signal = checkSignal(options.signal);
  const found = typeof to === "string" || to instanceof URL ? undefined : to;
  const url = typeof to === "string" || to instanceof URL ? String(to) : to?.url;
  if (typeof url !== "string") throw badArgument("The host", "a URL, or a peer from browse", to);
  const target = { ...parseUrl(url), ...(found?.host && { host: found.host }) };
  const config = clientConfig(midi.name, url, target, options);

  if (signal?.aborted) throw abortedError("Connecting", signal);
  const addresses = found?.addresses?.length
    ? bestFirst(found.addresses)
    : await untilAborted(resolveHost(target.host, signal), signal);
  scope.checkOpen();
  return new Invitation(scope, target, url).send(config, addresses, signal);
}

function clientConfig(clientName: string, url: string, target: Target, options: ConnectOptions) {
  const { protocol, repairs } = target;
  const { journal = repairs, fec = repairs, secret, user = target.user, password } = options;
  return {
    ...sessionConfig(protocol, clientName, { ...options, journal, fec }),
    url,
    reconnect: checkChoice("reconnect", options.reconnect ?? true, [true, false]),
    secret: secret === undefined ? undefined : checkSecret("secret", secret, protocol),
    login:
      user === undefined && password === undefined
        ? undefined
        : { password: checkSecret("password", password, protocol), user: checkUser(user) },
  };
}

/** A client in the MIDI worker, from its first invitation to its last goodbye. */
class Invitation {
  readonly #scope: Scope;
  readonly #target: Target;
  readonly #url: string;
  readonly #station: StationHandle;
  readonly #outcome = Promise.withResolvers<NetworkSession>();
  #state: SessionState | undefined;
  #session: NetworkSession | undefined;
  #isOver = false;
  #lastFailure: NetworkError | undefined;
  /** Each event is dealt with in full before the next. */
  #events: Promise<void> = Promise.resolve();

  constructor(scope: Scope, target: Target, url: string) {
    this.#scope = scope;
    this.#target = target;
    this.#url = url;
    this.#station = new StationHandle(scope.core, (event) => {
      this.#events = this.#events.then(() => this.#follow(event));
    });
  }

  async send(
    config: Omit<ClientConfig, "targets">,
    addresses: readonly string[],
    signal: AbortSignal | undefined,
  ): Promise<NetworkSession> {
    const { threads } = this.#scope.core;
    const station = this.#station;
    // What is for this machine alone opens no port to the network.
    const local = addresses.every(isLoopback) ? [...new Set(addresses.map(loopbackLike))] : [];
    const giveUp = async () => this.#outcome.reject(new MidiError("closed", "The client was closed while connecting"));
    const disown = this.#scope.own({ close: giveUp }, Phase.sending);
    const release = threads.hold();
    const opening = threads.midi.openClient(station.number, { ...config, targets: this.#at(addresses) }, local);
    try {
      const [session] = await untilAborted(Promise.all([this.#outcome.promise, opening]), signal);
      return session;
    } catch (thrown) {
      this.#isOver = true;
      await opening.then(
        () => this.#session?.close() ?? station.close(),
        () => {},
      );
      station.forget();
      throw thrown;
    } finally {
      disown();
      release();
    }
  }

  async #follow(event: NetworkEvent): Promise<void> {
    if (event.type === "failed") {
      this.#failed(new NetworkError(event.code, `${this.#url.trim()} ${event.reason}`));
    } else if (event.type === "finished") {
      if (this.#lastFailure && this.#session?.closed === false)
        this.#scope.core.notifier.report(offline(this.#lastFailure));
      if (!this.#state?.online) void this.#session?.close();
      this.#isOver = true;
    } else if (event.type === "online" && !this.#state) {
      if (this.#isOver || this.#scope.closed) return;
      this.#state = new SessionState(this.#scope.core, event);
      this.#session = new NetworkSession(this.#scope, this.#state, () => this.#sayGoodbye());
      this.#state.welcome();
      this.#outcome.resolve(this.#session);
    } else if ("session" in event) {
      if (event.type === "online") this.#lastFailure = undefined;
      await this.#state?.follow(event);
      if (this.#isOver && event.type === "offline") void this.#session?.close();
    }
  }

  #failed(error: NetworkError): void {
    this.#lastFailure = error;
    this.#outcome.reject(error);
    if (!this.#session) return;
    // The host may be back under another address.
    resolveHost(this.#target.host)
      .then((addresses) => this.#scope.core.threads.midi.retarget(this.#station.number, this.#at(addresses)))
      .catch(() => {});
  }

  async #sayGoodbye(): Promise<void> {
    await this.#station.close();
    await this.#events;
    this.#station.forget();
  }

  #at(addresses: readonly string[]): ClientConfig["targets"] {
    return addresses.map((address) => ({ address, port: this.#target.port }));
  }
}

function loopbackLike(address: string): string {
  return address === "::1" ? address : "127.0.0.1";
}

function offline(cause: NetworkError): MidiError {
  return new MidiError("offline", `The session has ended for good: ${cause.message}`, { cause });
}

async function untilAborted<Result>(work: Promise<Result>, signal: AbortSignal | undefined): Promise<Result> {
  const { promise, resolve, reject } = Promise.withResolvers<Result>();
  const abort = (): void => reject(abortedError("Connecting", signal!));
  signal?.addEventListener("abort", abort);
  if (signal?.aborted) abort();
  work.then(resolve, reject);
  return promise.finally(() => signal?.removeEventListener("abort", abort));
}
