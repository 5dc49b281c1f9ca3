import { checkChoice, checkInteger, checkSignal, checkText } from "../check.js";
import { type Client, scopeOf } from "../engine/client.js";
import { abortedError, checkOptions } from "../engine/options.js";
import type { NetworkProtocol } from "../protocol/network-api.js";
import { type AcceptRule, ruleOf } from "./accept.js";
import { DEFAULT_PORTS, HIGHEST_PORTS, PROTOCOLS, resolveHost } from "./addresses.js";
import { NetworkHost } from "./host.js";
import { isLoopback } from "./ip.js";
import { SESSION_KEYS, type SessionOptions, sessionConfig } from "./session-options.js";

/** Options of `listen`. */
export interface ListenOptions extends SessionOptions {
  readonly protocol: NetworkProtocol;
  /** There is no default. */
  readonly accept: AcceptRule;
  /** One of this machine's addresses or names. By default all, in IPv4 and IPv6. */
  readonly address?: string | undefined;
  /** By default 5004 for RTP-MIDI, which takes the next one too, and 5673 for Network MIDI 2.0. 0 picks a free one. */
  readonly port?: number | undefined;
  /** Whether to announce it by DNS-SD. By default it is announced, unless it listens only on loopback. */
  readonly advertise?: boolean | undefined;
  /** More peers are refused. Default 128. */
  readonly maxSessions?: number | undefined;
}

const KEYS = {
  ...SESSION_KEYS,
  protocol: true,
  accept: true,
  address: true,
  port: true,
  advertise: true,
  maxSessions: true,
} as const;

/**
 * Lets peers open sessions with this machine. The host keeps the process alive until it is closed.
 *
 * @example
 * const host = await listen(midi, { protocol: "rtp", name: "Stage", accept: ["10.0.0.0/24"] });
 * host.on("session", (session) => midi.createThru({ from: session.source, to: "fluid" }));
 */
export async function listen(midi: Client, options: ListenOptions): Promise<NetworkHost> {
  const scope = scopeOf(midi);
  scope.checkOpen();
  checkOptions("listen", options, KEYS);
  const signal = checkSignal(options.signal);
  const protocol = checkChoice("protocol", options.protocol, PROTOCOLS);
  const port = checkInteger("port", options.port ?? DEFAULT_PORTS[protocol], 0, HIGHEST_PORTS[protocol]);
  const config = {
    ...sessionConfig(protocol, midi.name, options),
    maxSessions: checkInteger("maxSessions", options.maxSessions ?? 128, 1, 1024),
    rule: await ruleOf(options.accept, protocol),
  };
  const local = options.address === undefined ? [] : await resolveHost(checkText("address", options.address), signal);
  const isPrivate = local.length > 0 && local.every(isLoopback);
  const advertise = checkChoice("advertise", options.advertise ?? !isPrivate, [true, false]);

  if (signal?.aborted) throw abortedError("Listening", signal);
  scope.checkOpen();
  const judge = typeof options.accept === "function" ? options.accept : undefined;
  return NetworkHost.open(scope, { config, local, port, advertise, judge });
}
