import { badArgument, checkFinite } from "../check.js";
import { MidiError } from "../errors.js";
import { type KeysOf, warnOfUnknownKeys } from "../unknown-keys.js";
import { warnOnce } from "../warn.js";

/** No process has run this long, and `Date.now()` has been larger since 2001. */
const CALENDAR_TIME_MS = 1e12;

/** Advice for `warnOfExtraArgument`. */
export const HOW_TO_STOP_LISTENING = "To stop listening, call the function that it returns.";
export const ACTS_AT_ONCE = "The change is made at once.";

/** Refuses what is no object, and warns of the keys that `owner` does not know. */
export function checkOptions<Options extends object>(
  owner: string,
  options: Options,
  known: NoInfer<KeysOf<Options>>,
): Options {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw badArgument("The options", "an object", options);
  }
  warnOfUnknownKeys(owner, options, known);
  return options;
}

export function checkSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined || signal instanceof AbortSignal) return signal;
  throw badArgument("signal", "an AbortSignal", signal);
}

export function checkTime(at: unknown): number | undefined {
  if (at === undefined) return undefined;
  const time = checkFinite("at", at);
  if (time > CALENDAR_TIME_MS) warnOnce('"at" is decades away. Count from midi.now(), not from Date.now().');
  return time;
}

export function abortedError(what: string, signal: AbortSignal): MidiError {
  return new MidiError("aborted", `${what} was aborted`, { cause: signal.reason });
}
