import type { Protocol } from "../message/ump/packet.js";

export type Direction = "source" | "destination";

export const LOOPBACK_DRIVER = "midiloom";

/** A port of the system, or one end of Loopback. */
export interface PortInfo {
  /** The same after a restart or a replug. */
  readonly id: string;
  readonly direction: Direction;
  readonly name: string;
  /** Counts from 0 among identical devices. */
  readonly twin: number;
  /** Missing for another program's virtual endpoint. */
  readonly owner?: {
    readonly deviceId: string;
    readonly deviceName: string;
    readonly entityId: string;
    readonly entityName: string;
  };
  /** The system interface behind it, such as "ALSA", or "midiloom" for Loopback. */
  readonly driver: string;
  readonly hardware: boolean;
  /** What goes into this entity's destination comes out of its source. */
  readonly looped: boolean;
  /** Of a Windows port: no number was dropped from the end of `name`, as it may have been in a setup file. */
  readonly wholeName?: boolean;
  /** Given where the port has agreed on one with its peer. */
  readonly protocol?: Protocol;
}

/** Whether the system's MIDI ports can be reached. */
export type NativeStatus =
  | {
      readonly available: true;
      /** Whether other programs can see virtual endpoints. */
      readonly virtualPorts: boolean;
    }
  | {
      readonly available: false;
      /** What is missing. */
      readonly reason: string;
      /** How to mend it. */
      readonly remedy: string;
    };

/** How a destination is fed. Settings travel on the rings, so they hold for all that is sent after them. */
export const Setting = {
  sysexBytesPerSecond: 0,
  messagesPerSecond: 1,
  /** How much earlier than their time its messages are written. */
  advanceMs: 2,
  /** 0 takes it offline. */
  enabled: 3,
  /** For a cable: an index into `CARRIAGES`. With -1 the port says. */
  carries: 4,
} as const;

/** What a port takes: any packet as it is, only MIDI 1.0 bytes, or packets with the voice messages of one protocol. */
export const CARRIAGES = ["packets", "bytes", "midi1", "midi2"] as const;
export type Carriage = (typeof CARRIAGES)[number];

/** How other programs see a cable. */
export interface Publication {
  readonly direction: Direction;
  readonly name: string;
}
