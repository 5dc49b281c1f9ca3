import { MidiError } from "../../../../src/errors.js";
import type { Backend, OpenPort, OutputPort, Receiver } from "../backend.js";

export const DIRECTIONS = ["source", "destination"] as const;

/** The system's ports. */
export interface NativeBackend extends Backend {
  readonly hasVirtualPorts: boolean;
  /** Their messages come through the thread's event loop. */
  readonly openInputs: number;
  /** Wraps each open, since the system may then start a thread to read an input. */
  aroundOpen?: (open: () => void) => void;
  /** True while `changed`, as given to `watch`, is called for each port that comes or goes. */
  readonly announces?: boolean;
  watch?(changed: () => void): void;
  /** A source that other programs can read. */
  createSource(name: string): OutputPort;
  /** A destination to which other programs can write. */
  createDestination(name: string, receive: Receiver): OpenPort;
}

/**
 * The size of a piece of SysEx on macOS and Windows. Windows' USB driver keeps the caller until it has taken a
 * piece, which for a small one is a fraction of a millisecond. USB carries three bytes to a packet.
 */
export function sysexPieceBytes(hardware: boolean): number {
  return hardware ? 48 : 240;
}

export function cannotOpen(name: string, why: string, cause?: unknown): MidiError {
  return new MidiError("io-error", `Cannot open "${name}": ${why}`, { cause });
}

/** For a function that native code calls: what is thrown back into that would abort the process. */
export function throwingLater<Args extends unknown[]>(call: (...args: Args) => void): (...args: Args) => void {
  return (...args) => {
    try {
      call(...args);
    } catch (thrown) {
      setImmediate(() => {
        throw thrown;
      });
    }
  };
}
