import type { Direction, PortInfo } from "../../../src/protocol/ports.js";

/** A port as its backend lists it. */
export interface SystemPort {
  readonly direction: Direction;
  /** Finds the port while it stays plugged in. It may change on a replug. */
  readonly address: string;
  readonly name: string;
  /** Missing for another program's virtual endpoint. The keys are as fleeting as the address. */
  readonly device?: {
    readonly name: string;
    readonly key: string;
    /** Shared by a source and a destination that belong together. It survives a replug. */
    readonly entity: string;
  };
  readonly hardware: boolean;
  readonly looped: boolean;
}

/** Takes any part of a byte stream. `time` is given when the backend knows better than the clock. */
export type Receiver = (bytes: Uint8Array, length: number, time: number | undefined, sysexGroup?: number) => void;

/** Takes the whole packets in the first `length` of `words`, which are only lent. */
export type PacketReceiver = (words: Uint32Array, length: number, time: number | undefined) => void;

export interface OpenPort {
  close(): void;
}

export interface OutputPort extends OpenPort {
  /** A SysEx is written in pieces of exactly this size, but for the last. Infinity means whole. */
  readonly sysexPieceBytes: number;
  /** How much its readers can take now, where that can be known; too slow to ask for each message. See `Pacer`. */
  readonly freeCells?: (() => number) | undefined;
  /** True while it can take nothing, as when the system is still sending a SysEx. It is asked again shortly. */
  readonly busy?: (() => boolean) | undefined;
  /** Called after the last of the writes that belong together, such as a chord. */
  readonly flush?: (() => void) | undefined;
  /** A write of no bytes goes all the way to the system and sends nothing, so it can warm the way for a real one. */
  readonly rehearses?: boolean;
  /** Given if it carries packets as well. Only then does `sysexGroup` count. */
  readonly packets?: Pick<PacketPort, "protocol" | "writePacket"> | undefined;
  /** A synth on any group may be behind it, with notes that we did not begin. */
  readonly hasAllGroups?: boolean;
  /** Writes one short message or one piece of a SysEx, whose bytes are only lent. Only in-process receivers see `time`. */
  write(bytes: Uint8Array, length: number, time: number | undefined, sysexGroup?: number): void;
}

/** A port that carries only Universal MIDI Packets, with their groups. All that it is sent is translated for it. */
export interface PacketPort extends OpenPort {
  /** Of its voice messages; without one they go as they are. It may change while the port is open. */
  readonly protocol: "midi1" | "midi2" | undefined;
  /** As for an `OutputPort`. */
  readonly busy?: (() => boolean) | undefined;
  readonly flush?: (() => void) | undefined;
  /** Writes the one packet in the first `length` of `words`, which are only lent. */
  writePacket(words: Uint32Array, length: number, time: number | undefined): void;
}

export interface Backend {
  readonly driver: string;
  /** Lists the ports in short steps, so that the caller can stop for a due event between them. */
  list(): Generator<void, readonly SystemPort[]>;
  /** False if the port was replugged between two listings, which cuts a connection without a trace in either. */
  isConnected(port: SystemPort): boolean;
  openOutput(port: SystemPort): OutputPort;
  openInput(port: SystemPort, receive: Receiver): OpenPort;
  /** Close the ports first. */
  close(): void;
}

/** A port that is here now, and how to open it. */
export interface PresentPort {
  readonly info: PortInfo;
  readonly system: SystemPort;
  readonly backend: Pick<Backend, "isConnected"> & {
    openOutput(port: SystemPort): OutputPort | PacketPort;
    openInput(port: SystemPort, bytes: Receiver, packets: PacketReceiver): OpenPort;
  };
}
