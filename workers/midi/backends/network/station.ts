// The two protocols are pure state machines. A `Station`, which is a host or a client, takes datagrams and the time,
// and acts only through its `Owner`. So the same code runs on sockets and on a simulated network.

import type { Address, Peer } from "../../../../src/protocol/network-api.js";

/** RTP-MIDI carries bytes, and Network MIDI 2.0 words. */
export type Payload = Uint8Array | Uint32Array;

/** RTP-MIDI has two sockets on each side. Network MIDI 2.0 has only the first. */
export type Socket = 0 | 1;

/** What fits in one Ethernet frame, with room for a tunnel's headers. */
export const DATAGRAM_BYTES = 1400;

export interface Station {
  /** `datagram` is only lent. No content makes this throw. */
  receive(datagram: Buffer, from: Address, socket: Socket, now: number): void;
  /** Does what is due. A call at any other time is harmless. */
  advance(now: number): void;
  /** Takes no more peers, and says goodbye once they have all that was sent. */
  close(now: number): void;
  /** Says goodbye at once. */
  abort(now: number): void;
  /** True once it is closed and has nothing more to say. */
  readonly finished: boolean;
}

export interface Owner<Data extends Payload> {
  /** `datagram` is only lent. */
  send(datagram: Uint8Array, to: Address, socket: Socket): void;
  /** Asks for a call of `advance`. That call cancels all requests, so it must renew those that still hold. */
  wakeAt(time: number): void;
  /** Bytes that no one can predict. */
  readonly random: (count: number) => Buffer;
  /** Has the app decide whether a peer may join. */
  ask(peer: Peer, answer: (admitted: boolean) => void): void;
  /** A session is about to begin. */
  listenerFor(peer: Peer): Listener<Data>;
  /** A client's invitation was refused or went unanswered. It tries again, unless it is now finished. */
  failed(code: "refused" | "timeout", reason: string): void;
}

/** Hears of one session. */
export interface Listener<Data extends Payload> {
  /** Indexed by `Tally`. */
  readonly tallies: Float64Array;
  began(session: Channel<Data>): void;
  /** One whole message or packet, which is only lent. */
  deliver(data: Data, length: number, time: number): void;
  /** Something that the peer sent is gone for good. */
  gap(): void;
  /** By now the end of each of the peer's notes has been delivered. */
  ended(reason: string): void;
}

/** The sending side of a session. */
export interface Channel<Data extends Payload> {
  /** True once nothing more should be written. */
  readonly closing: boolean;
  /** Adds a message, a piece of a SysEx or a packet to the next datagram. */
  write(data: Data, length: number, time: number): void;
  /** Sends what was written. */
  flush(now: number): void;
  /** Says goodbye once the peer has all that was sent, or has had its time. */
  close(now: number): void;
}

export function isSameAddress(one: Address, other: Address): boolean {
  return one.port === other.port && one.address === other.address;
}

/** How far the 16-bit sequence number `to` is ahead of `from`; negative if it is behind. */
export function distance(from: number, to: number): number {
  return ((to - from) << 16) >> 16;
}
