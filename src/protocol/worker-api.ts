import type { ErrorData } from "./calls.js";
import type { NetworkEvent } from "./network-api.js";
import type { PortInfo } from "./ports.js";

/**
 * What the system granted a worker: real-time scheduling, something short of it (a short time slice on Linux,
 * a high priority on macOS and Windows), or nothing.
 */
export type ThreadPriority = "realtime" | "raised" | "normal";

/** Whether to ask for real-time priority, and whether to ask RealtimeKit too where Linux refuses it. */
export type RealtimeChoice = boolean | "rtkit";

export interface WorkerConfig<Memory> {
  readonly memory: Memory;
  readonly calibration: SharedArrayBuffer;
  readonly realtime: RealtimeChoice;
  readonly stallMs: number;
}

/** What the workers call on the main thread. All of it is rare. */
export interface HostApi {
  /** The worker has stopped for good. */
  failed(error: ErrorData): void;
  /** Something went wrong, and the engine carries on. */
  report(error: ErrorData): void;
  portsChanged(ports: readonly PortInfo[]): void;
  /** The scheduler removed the thru connection, because its output came back to its input. */
  thruBroken(owner: number): void;
  networkEvent(station: number, event: NetworkEvent): void;
}
