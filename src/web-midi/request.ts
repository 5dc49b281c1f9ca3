import { shown } from "../check.js";
import { Client } from "../engine/client.js";
import { type Engine, openEngine } from "../engine/engine.js";
import { warnOfUnknownKeys } from "../unknown-keys.js";
import { warn } from "../warn.js";
import { MIDIAccess } from "./access.js";
import { domError } from "./errors.js";

/** Options of `requestMIDIAccess`. */
export interface MIDIOptions {
  /** Without it, incoming SysEx is filtered out and sending any throws. */
  readonly sysex?: boolean | undefined;
  /** Has no effect: software synthesizers are ports like any other, and are always listed. */
  readonly software?: boolean | undefined;
  /** An engine, or a client of one, to use in place of the shared one. Closing it closes the ports. Not in the standard. */
  readonly engine?: Client | undefined;
}

let shared: Promise<Engine> | undefined;

/**
 * The entry to the Web MIDI API. Only an open input or a queued message keeps the process alive.
 *
 * @example
 * const access = await requestMIDIAccess();
 * for (const output of access.outputs.values()) console.log(output.name);
 */
export async function requestMIDIAccess(options?: MIDIOptions): Promise<MIDIAccess> {
  if (typeof (options ?? {}) !== "object") throw new TypeError(`The options must be an object, not ${shown(options)}`);
  warnOfUnknownKeys("requestMIDIAccess", options, { sysex: true, software: true, engine: true });
  const engine = options?.engine;
  if (engine !== undefined && !(engine instanceof Client)) {
    throw new TypeError(`engine must be an engine from openEngine, or a client of one, not ${shown(engine)}`);
  }
  try {
    return new MIDIAccess(engine ?? (await sharedEngine()), Boolean(options?.sysex));
  } catch (cause) {
    throw domError("InvalidStateError", "MIDI is not available", cause);
  }
}

/** One engine serves every access. If it has failed, or did not open, the next request starts another. */
function sharedEngine(): Promise<Engine> {
  shared = shared?.then((engine) => (engine.closed ? start() : engine), start) ?? start();
  return shared;
}

async function start(): Promise<Engine> {
  const engine = await openEngine({ name: "Web MIDI" });
  const { native } = engine;
  // The standard has no way to say this, and a list without the musician's devices needs an explanation.
  if (!native.available) warn(`Web MIDI has only the Loopback ports. ${native.reason} ${native.remedy}`);
  return engine;
}
