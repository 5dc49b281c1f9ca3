import type { Direction } from "../../../../../src/protocol/ports.js";
import type { WinmmCalls } from "./calls.js";

/** The sizes of MIDIINCAPSA and MIDIOUTCAPSA, and where their fields lie. */
const CAPS_BYTES = { source: 44, destination: 52 };
const NAME_AT = 8;
const NAME_BYTES = 32;
const TECHNOLOGY_AT = 40;
/** MOD_MAPPER and MOD_SWSYNTH. */
const SOFTWARE_TECHNOLOGIES = [5, 7];
/** A device that hangs on no bus, as those of loopMIDI and its like, whatever their ports are called. */
const SOFTWARE_PATH = /^\\\\\?\\root#/i;
const DRV_QUERYDEVICEINTERFACE = 0x80c;
const INTERFACE_BYTES = 1024;
const SYSTEM_CODE_PAGE = 0;

export interface ListedPort {
  /** Empty if the port left while it was being asked. */
  readonly name: string;
  /** The device's path in Plug and Play, which differs between twins. Only kernel drivers have one. */
  readonly path: string | undefined;
  readonly software: boolean;
}

export function countPorts(calls: WinmmCalls, direction: Direction): number {
  return direction === "source" ? calls.midiInGetNumDevs() : calls.midiOutGetNumDevs();
}

/** The name is read as RtMidi reads it, in the system's code page, since stored ids derive from it. */
export function readPort(calls: WinmmCalls, direction: Direction, index: number): ListedPort {
  const isSource = direction === "source";
  const caps = Buffer.alloc(CAPS_BYTES[direction]);
  const failed = (isSource ? calls.midiInGetDevCapsA : calls.midiOutGetDevCapsA)(index, caps, caps.length) !== 0;
  const name = Buffer.alloc(2 * NAME_BYTES);
  if (!failed) calls.MultiByteToWideChar(SYSTEM_CODE_PAGE, 0, caps.subarray(NAME_AT), NAME_BYTES, name, NAME_BYTES);
  const path = Buffer.alloc(INTERFACE_BYTES);
  calls.helpful?.[isSource ? "midiInMessage" : "midiOutMessage"](index, DRV_QUERYDEVICEINTERFACE, path, path.length);
  const isSynthesizer = !isSource && SOFTWARE_TECHNOLOGIES.includes(caps.readUint16LE(TECHNOLOGY_AT));
  return {
    name: wideText(name),
    path: wideText(path) || undefined,
    software: isSynthesizer || SOFTWARE_PATH.test(wideText(path)),
  };
}

function wideText(bytes: Buffer): string {
  return bytes.toString("utf16le").split("\0", 1)[0]!;
}
