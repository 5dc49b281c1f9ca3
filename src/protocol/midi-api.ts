import type { MidiMemory } from "./memory.js";
import type { NetworkApi } from "./network-api.js";
import type { NativeStatus, PortInfo, Publication } from "./ports.js";
import type { Command, ThruData } from "./scheduler-api.js";
import type { SignalMemory } from "./signals.js";
import type { ThreadPriority, WorkerConfig } from "./worker-api.js";

/** A message that arrived at a tapped endpoint: a word, or the bytes of a SysEx. */
export interface TappedMessage {
  readonly endpoint: number;
  readonly group: number;
  readonly time: number;
  readonly data: number | Uint8Array;
}

export interface MidiConfig extends WorkerConfig<MidiMemory> {
  readonly backend: "auto" | "native" | "loopback";
}

/** The MIDI worker's control calls. `endpoint` is the number that packets carry. */
export interface MidiApi extends NetworkApi {
  start(config: MidiConfig): Promise<{ native: NativeStatus; ports: readonly PortInfo[]; priority: ThreadPriority }>;
  /** A port that is absent now opens by itself when it appears. */
  openPort(endpoint: number, port: PortInfo): Promise<void>;
  /** An in-process wire: what is written to `endpoint` arrives from it. */
  openCable(endpoint: number, label: string, publication: Publication | undefined): Promise<void>;
  publish(endpoint: number, publication: Publication | undefined): Promise<void>;
  close(endpoint: number): Promise<void>;
  /** Scans now. Any change has been reported by the time that it returns. */
  rescan(): Promise<void>;
  /** As the scheduler's, for a thru connection with no delay whose sources are all outside the process. */
  addThru(owner: number, data: ThruData): void;
  command(owner: number, command: Command, ticket: number): void;

  // MIDI-CI and Property Exchange reach their ports through these calls, not through the rings.
  /** Writes whole messages in their turn. `ticket` settles once they are written. */
  send(endpoint: number, stream: number, ticket: number, messages: readonly Uint8Array[], group?: number): void;
  /** From now on `tap` collects what arrives from these endpoints and no others. */
  setTap(tap: number, endpoints: readonly number[]): void;
  /** Resolves, once `tap` has collected anything, with all that it has. After `closeTap` it gives nothing. */
  readTap(tap: number): Promise<readonly TappedMessage[]>;
  closeTap(tap: number): void;
  /** From now on a signal that the main thread is too busy to hear halts the engine and ends the process. */
  watchSignals(memory: SignalMemory): void;
}
