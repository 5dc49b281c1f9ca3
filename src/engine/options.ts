import { badArgument, checkFinite } from "../check";
import { MidiError } from "../errors";

export function checkOptions<Options>(options: Options): Options {
  if (typeof options === "object" && options !== null && !Array.isArray(options)) return options;
  throw badArgument("The options", "an object", options);
}

export function checkSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined || signal instanceof AbortSignal) return signal;
  throw badArgument("signal", "an AbortSignal", signal);
}

export function checkTime(at: unknown): number | undefined {
  return at === undefined ? undefined : checkFinite("at", at);
}

export function abortedError(what: string, signal: AbortSignal): MidiError {
  return new MidiError("aborted", `${what} was aborted`, { cause: signal.reason });
}
