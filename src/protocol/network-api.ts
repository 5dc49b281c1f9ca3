import type { UmpEndpoint } from "../message/ump/endpoint-description.js";
import type { Protocol } from "../message/ump/packet.js";
import type { PortInfo } from "./ports.js";

/** `"rtp"` is RTP-MIDI with Apple's sessions, and `"midi2"` is Network MIDI 2.0. */
export type NetworkProtocol = "rtp" | "midi2";

/** An IP address, in the text that a socket reports it in, and a UDP port. */
export interface Address {
  readonly address: string;
  readonly port: number;
}

/** The other side of a session. Only `user` is proven: any machine can claim any name. */
export interface Peer extends Address {
  readonly protocol: NetworkProtocol;
  readonly name: string;
  /** Network MIDI 2.0's product instance id. */
  readonly productId?: string;
  /** The user whose password it knew. */
  readonly user?: string;
}

/** The addresses whose first `prefix` bits are those of `address`. */
export interface Subnet {
  readonly address: string;
  readonly prefix: number;
}

/** Who may join a host. With `"ask"`, the main thread decides. */
export type Rule =
  | { readonly kind: "anyone" | "ask" }
  | { readonly kind: "list"; readonly subnets: readonly Subnet[] }
  | { readonly kind: "secret"; readonly secret: string }
  | { readonly kind: "users"; readonly passwords: ReadonlyMap<string, string> };

/** What holds for a session, whichever side invited. */
export interface SessionConfig {
  readonly protocol: NetworkProtocol;
  readonly name: string;
  readonly productId: string;
  readonly timeoutMs: number;
  readonly journal: boolean;
  readonly fec: number;
  /** The protocol of voice messages that a Network MIDI 2.0 session prefers. */
  readonly midiProtocol: Protocol;
}

export interface HostConfig extends SessionConfig {
  readonly rule: Rule;
  readonly maxSessions: number;
}

export interface ClientConfig extends SessionConfig {
  /** As the app gave it. It becomes the id of the session's device. */
  readonly url: string;
  /** The addresses of one host, best first. */
  readonly targets: readonly Address[];
  readonly reconnect: boolean;
  readonly secret?: string | undefined;
  readonly login?: { readonly user: string; readonly password: string } | undefined;
}

/** What the MIDI worker tells of a host or a client, which is a "station". Sessions have numbers of their own. */
export type NetworkEvent =
  | {
      readonly type: "online";
      readonly session: number;
      readonly peer: Peer;
      readonly source: PortInfo;
      readonly destination: PortInfo;
      readonly tallies: Float64Array;
    }
  | { readonly type: "offline"; readonly session: number; readonly reason: string }
  | { readonly type: "described"; readonly session: number; readonly endpoint: UmpEndpoint }
  | { readonly type: "asked"; readonly question: number; readonly peer: Peer }
  | { readonly type: "failed"; readonly code: "refused" | "timeout"; readonly reason: string }
  | { readonly type: "finished" }
  /** The main thread says this itself, when the engine has ended and nothing more will be told. */
  | { readonly type: "halted" };

/** The MIDI worker's calls for the network. `local` holds the addresses to bind; without any, it binds all. */
export interface NetworkApi {
  /** Resolves with its port. */
  openHost(station: number, config: HostConfig, local: readonly string[], port: number): Promise<number>;
  openClient(station: number, config: ClientConfig, local: readonly string[]): Promise<void>;
  /** The host's name now stands for these addresses. */
  retarget(station: number, targets: readonly Address[]): void;
  answer(question: number, admitted: boolean): void;
  /** The app has had its chance to open the source of a new session, whose input was kept for it. */
  letInputFlow(session: number): void;
  /** Each of these says goodbye, and then an event tells of the end. */
  closeSession(session: number): void;
  closeStation(station: number): void;
}

/** A session's counters, by their place in shared memory. The MIDI worker writes them. */
export const Tally = { sent: 0, received: 1, rejected: 2, lost: 3, repaired: 4, gaps: 5, roundTripMs: 6 } as const;

export function allocateTallies(): Float64Array {
  return new Float64Array(new SharedArrayBuffer(8 * Object.keys(Tally).length));
}

/** Network MIDI 2.0's limits, to which RTP-MIDI's names are held too. */
export const NAME_BYTES = 98;
export const PRODUCT_ID_BYTES = 42;

/** How each of our product instance ids begins. */
export const OWN_PRODUCT = "midiloom-";

/** The longest start of `text` that fits in `bytes` of UTF-8. */
export function cutToBytes(text: string, bytes: number): string {
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(bytes)).read);
}

/** Text from the network, without anything that could steer a terminal. */
export function harmless(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, " ");
}

/** As in `10.0.0.5:5004` and `[::1]:5004`. */
export function formatAddress({ address, port }: Address): string {
  return `${address.includes(":") ? `[${address}]` : address}:${port}`;
}
