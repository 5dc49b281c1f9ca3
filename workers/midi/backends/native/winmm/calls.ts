import { readFileSync } from "node:fs";
import { systemCalls } from "../../../../../src/system-calls.js";

const ONE_HANDLE = { args: ["u64"], returns: "u32" } as const;
const WITH_HEADER = { args: ["u64", "ptr", "u32"], returns: "u32" } as const;
const OPEN = { args: ["ptr", "u32", "ptr", "u64", "u32"], returns: "u32" } as const;
const COUNT = { args: [], returns: "u32" } as const;
const MESSAGE = { args: ["u64", "u32", "ptr", "u64"], returns: "u32" } as const;

const ESSENTIAL = {
  midiInGetNumDevs: COUNT,
  midiInGetDevCapsA: WITH_HEADER,
  midiInOpen: OPEN,
  midiInPrepareHeader: WITH_HEADER,
  midiInAddBuffer: WITH_HEADER,
  midiInStart: ONE_HANDLE,
  midiInReset: ONE_HANDLE,
  midiInUnprepareHeader: WITH_HEADER,
  midiInClose: ONE_HANDLE,
  midiOutGetNumDevs: COUNT,
  midiOutGetDevCapsA: WITH_HEADER,
  midiOutOpen: OPEN,
  midiOutShortMsg: { args: ["u64", "u32"], returns: "u32" },
  midiOutPrepareHeader: WITH_HEADER,
  midiOutLongMsg: WITH_HEADER,
  midiOutUnprepareHeader: WITH_HEADER,
  midiOutClose: ONE_HANDLE,
} as const;

/** RtMidi does without these, and so can we. */
const HELPFUL = { midiInMessage: MESSAGE, midiOutMessage: MESSAGE, midiOutReset: ONE_HANDLE } as const;

const KERNEL = {
  LocalAlloc: { args: ["u32", "u64"], returns: "ptr" },
  LocalFree: { args: ["ptr"], returns: "ptr" },
  MultiByteToWideChar: { args: ["u32", "u32", "ptr", "i32", "ptr", "i32"], returns: "i32" },
} as const;

export type WinmmCalls = NonNullable<ReturnType<typeof loadWinmm>>;

/** Undefined if an essential call is missing. Load the addon first. */
export function loadWinmm() {
  const library = libraryUnderAddon() ?? "winmm.dll";
  const essential = systemCalls(library, ESSENTIAL);
  const kernel = systemCalls("kernel32.dll", KERNEL);
  return essential && kernel && { ...essential, ...kernel, helpful: systemCalls(library, HELPFUL) };
}

/**
 * The library from which the addon imports its MIDI calls. That is WinMM, unless a stand-in was put under the
 * addon, as under Wine, and then both must see the same ports.
 */
function libraryUnderAddon(): string | undefined {
  const addon = Object.keys(require.cache).find((file) => /midi-win32-\w+[\\/][\w-]+\.node$/.test(file));
  return addon && /\0(WIN\w\w\.dll)\0/.exec(readFileSync(addon, "latin1"))?.[1];
}

export const STILL_PLAYING = 65;
export const ALLOCATED = 4;
/** MMSYSERR_BADDEVICEID, MMSYSERR_INVALHANDLE, MMSYSERR_NODRIVER and MIDIERR_NODEVICE. */
const GONE_RESULTS = [2, 5, 6, 68];

export function meansGone(result: number): boolean {
  return GONE_RESULTS.includes(result);
}

export function explain(result: number): string {
  if (result === ALLOCATED) return "another program is using it";
  return meansGone(result) ? "it has gone" : `WinMM gave error ${result}`;
}
