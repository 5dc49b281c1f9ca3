import { MidiError } from "../../errors.js";

/** A source or a destination, as a transport lists it. */
export interface TransportEndpoint {
  /** Stays the same when the device is plugged in again. */
  readonly id: string;
  readonly name: string;
  readonly manufacturer?: string | undefined;
}

/** One whole MIDI message that a transport received. */
export interface ReceivedData {
  readonly data: Uint8Array;
  readonly sourceId: string;
  /** Milliseconds on the `performance.now()` clock. */
  readonly time: number;
}

/**
 * Carries MIDI messages for MIDI-CI. It listens to every source, also to those that appear later,
 * until `disconnect` says otherwise.
 */
export interface Transport extends AsyncDisposable {
  /** The sources that are online. */
  readonly sources: readonly TransportEndpoint[];
  /** The destinations that are online. */
  readonly destinations: readonly TransportEndpoint[];
  /** Each loop sees every message from its start. The first also gets the last 1,024 from before it. */
  readonly received: AsyncIterable<ReceivedData>;
  /** Yields after `sources` or `destinations` has changed. */
  readonly setupChanged: AsyncIterable<void>;
  /** Sends one whole message and resolves once it is written. Messages to one destination keep their order. */
  send(data: ArrayLike<number>, destinationId: string): Promise<void>;
  /** Listens again to a source that was disconnected. */
  connect(sourceId: string): Promise<void>;
  /** Stops listening to a source. */
  disconnect(sourceId: string): Promise<void>;
  /** Undoes every `disconnect`. */
  connectToAllSources(): Promise<void>;
  /** The id of the destination that leads back to whatever is behind this source, if there is one. */
  findMatchingDestination(sourceId: string): string | undefined;
  /** Hears of a source that would not open or a loop that fell behind. With no listener, those are printed. */
  on(name: "error", listener: (error: MidiError<string>) => void): () => void;
  /** Closes the ports and ends both streams. */
  shutdown(): Promise<void>;
}

/** Why a transport call failed. `not-initialized` means that the transport has been shut down. */
export type TransportErrorCode =
  | "not-initialized"
  | "client-creation-failed"
  | "port-creation-failed"
  | "send-failed"
  | "connection-failed"
  | "destination-not-found"
  | "source-not-found";

/** What a transport throws. `cause` holds the engine's own error, where there is one. */
export class TransportError extends MidiError<TransportErrorCode> {
  override readonly name: string = "TransportError";
}
