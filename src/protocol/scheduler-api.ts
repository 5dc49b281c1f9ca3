import type { EventTable } from "../sequence/event-table.js";
import type { TempoMapData } from "../sequence/tempo-map.js";
import type { FrameRate } from "../time/timecode.js";
import type { SchedulerMemory } from "./memory.js";
import type { ThreadPriority, WorkerConfig } from "./worker-api.js";

/** A destination, and how much earlier than their time its messages must be written. */
export interface Target {
  readonly endpoint: number;
  readonly leadMs: number;
  /** The part of the lead that the receiver waits out itself. */
  readonly advanceMs: number;
  /** For each of its messages: the MPE zone, if any. */
  readonly flags?: number;
}

export interface LoopData {
  readonly fromMs: number;
  readonly toMs: number;
  /** Passes through the region in all; may be Infinity. */
  readonly times: number;
}

export interface SongData {
  /** Tells the sequences of one player apart. */
  readonly id: number;
  readonly table: EventTable;
  readonly tempoMap: TempoMapData;
  readonly durationMs: number;
  readonly loop: LoopData | undefined;
  /** By group: a bit for each channel on which it chooses a program. */
  readonly programmedChannels: Uint16Array;
  /** The route of each track that does not begin on route 0. */
  readonly trackRoutes: ReadonlyMap<number, number>;
  /** By event index: the route to which a port event moves its track. */
  readonly routeChanges: ReadonlyMap<number, number>;
}

export interface Mix {
  readonly muted: ReadonlySet<number>;
  readonly soloed: ReadonlySet<number>;
}

export interface PlayerData {
  readonly song: SongData;
  /** A route is one output: its destinations. */
  readonly routes: readonly (readonly Target[])[];
  readonly timeline: SharedArrayBuffer;
  readonly at: number | undefined;
  readonly paused: boolean;
  readonly fromMs: number;
  readonly speed: number;
  readonly transpose: number;
  readonly mix: Mix;
  readonly clockRoutes: readonly number[];
  readonly timecode: { readonly route: number; readonly frameRate: FrameRate } | undefined;
  /** The owner of the leader that sets its position and speed, and the time code at which the song begins. */
  readonly follow: { readonly leader: number; readonly offsetMs: number } | undefined;
  /** Settles when the player has ended and its notes are released. */
  readonly endTicket: number;
}

export interface BeatClockData {
  readonly targets: readonly Target[];
  readonly bpm: number;
  readonly at: number | undefined;
  readonly timeline: SharedArrayBuffer;
}

export interface ThruData {
  readonly sources: readonly number[];
  readonly targets: readonly Target[];
  /** By status byte: the status to send instead, or 0 to drop the message. */
  readonly statusMap: Uint8Array;
  /** By note: the note to send instead, or -1 to drop the message. */
  readonly noteMap: Int8Array;
  /** By note-on velocity. */
  readonly velocityMap: Uint8Array;
  /** The same for the 16 bits of MIDI 2.0. */
  readonly velocityScale: number;
  /** By group: the group to send on instead, or -1 to drop the message. */
  readonly groupMap: Int8Array;
  /** Whether packets pass that MIDI 1.0 has no type for. */
  readonly passesOthers: boolean;
  /** By channel: the same as `groupMap`, for those packets. */
  readonly channelMap: Int8Array;
  readonly delayMs: number;
}

export type Command =
  | { readonly type: "stop" }
  | { readonly type: "pause" }
  | { readonly type: "resume"; readonly at: number | undefined }
  | { readonly type: "seek"; readonly toMs: number }
  | { readonly type: "speed"; readonly speed: number }
  | { readonly type: "tempo"; readonly bpm: number }
  | { readonly type: "transpose"; readonly semitones: number }
  | { readonly type: "mix"; readonly mix: Mix }
  | { readonly type: "loop"; readonly songId: number; readonly loop: LoopData | undefined }
  | { readonly type: "queue"; readonly song: SongData; readonly boundary: "bar" | "loopEnd" }
  | { readonly type: "retarget"; readonly route: number; readonly targets: readonly Target[] };

/** The scheduler's control calls. `owner` names the player, beat clock or thru connection. */
export interface SchedulerApi {
  start(config: WorkerConfig<SchedulerMemory>): Promise<{ priority: ThreadPriority }>;
  /** Resolves once its timeline can be read. */
  addPlayer(owner: number, data: PlayerData): Promise<void>;
  addBeatClock(owner: number, data: BeatClockData): Promise<void>;
  addThru(owner: number, data: ThruData): Promise<void>;
  /** `ticket` settles when the command has taken effect on the wire, also if `owner` has already ended. */
  command(owner: number, command: Command, ticket: number): void;
}
