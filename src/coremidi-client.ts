import type { Pointer } from "bun:ffi";
import { LIB_SYSTEM } from "./libc.js";
import { ffi, systemCalls } from "./system-calls.js";

export const CORE_MIDI = "/System/Library/Frameworks/CoreMIDI.framework/CoreMIDI";
export const CORE_FOUNDATION = "/System/Library/Frameworks/CoreFoundation.framework/CoreFoundation";
const RTLD_LAZY = 1;
const UTF8 = 0x08000100;
const LONGEST_TEXT_BYTES = 512;

export type ClientCalls = NonNullable<ReturnType<typeof loadClientCalls>>;

/**
 * What both threads need of macOS in order to have a CoreMIDI client; undefined if any of it is missing.
 * A CFStringRef travels as a u64, since a short string lives in the bits of its pointer, which a double cannot hold.
 */
export function loadClientCalls() {
  const midi = systemCalls(CORE_MIDI, { MIDIClientCreate: { args: ["u64", "ptr", "ptr", "ptr"], returns: "i32" } });
  const foundation = systemCalls(CORE_FOUNDATION, {
    CFStringCreateWithCString: { args: ["ptr", "ptr", "u32"], returns: "u64" },
    CFStringGetCString: { args: ["u64", "ptr", "i64", "u32"], returns: "bool" },
    CFRelease: { args: ["u64"] },
  });
  if (!midi || !foundation) return undefined;

  /** Lends `text` as a CFStringRef. */
  const withString = <Result>(text: string, use: (string: bigint) => Result): Result => {
    const string = foundation.CFStringCreateWithCString(null, cString(text), UTF8);
    try {
      return use(string);
    } finally {
      foundation.CFRelease(string);
    }
  };

  return {
    withString,
    /** Reads a CFStringRef, and releases it. */
    takeString(string: bigint): string | undefined {
      const bytes = Buffer.alloc(LONGEST_TEXT_BYTES);
      const fits = foundation.CFStringGetCString(string, bytes, bytes.length, UTF8);
      foundation.CFRelease(string);
      return fits ? bytes.toString("utf8", 0, bytes.indexOf(0)) : undefined;
    },
    /** `status` is 0, or CoreMIDI's reason for refusing. */
    createClient(): { status: number; client: number } {
      const client = new Uint32Array(1);
      const status = withString("midiloom", (name) => midi.MIDIClientCreate(name, null, null, client));
      return { status, client: client[0]! };
    },
  };
}

/** The value of a framework's constant, such as `kMIDIPropertyName`. */
export function constantOf(framework: string, name: string): bigint | undefined {
  const address = addressOf(framework, name);
  return address === undefined ? undefined : ffi().read.u64(address);
}

export function addressOf(library: string, name: string): Pointer | undefined {
  const linker = systemCalls(LIB_SYSTEM, {
    dlopen: { args: ["ptr", "i32"], returns: "u64" },
    dlsym: { args: ["u64", "ptr"], returns: "ptr" },
  });
  const handle = linker?.dlopen(cString(library), RTLD_LAZY);
  return (handle && (linker?.dlsym(handle, cString(name)) as Pointer | null)) || undefined;
}

function cString(text: string): Buffer {
  return Buffer.from(`${text}\0`);
}
