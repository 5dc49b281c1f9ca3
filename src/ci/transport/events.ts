import { Emitter } from "../../emitter.js";
import { MidiError, reasonOf } from "../../errors.js";

type WithErrors = { error: MidiError<string> };

/** An emitter whose `error` event also hears of listeners that throw. */
export function emitterWithErrors<Events extends WithErrors>(names: readonly (keyof Events)[]): Emitter<Events> {
  const emitter: Emitter<Events> = new Emitter(names, (cause, name) => {
    const error = new MidiError("listener-failed", `A "${String(name)}" listener threw: ${reasonOf(cause)}`, { cause });
    if (name === "error") print(error);
    else emitOrPrint(emitter, error);
  });
  return emitter;
}

/** For an error that must not pass unseen when nobody listens. */
export function emitOrPrint<Events extends WithErrors>(emitter: Emitter<Events>, error: Events["error"]): void {
  if (emitter.has("error")) emitter.emit("error", error);
  else print(error);
}

function print({ message }: Error): void {
  // The message may quote a device, which must not steer the terminal.
  console.error("%s", `midiloom: ${message.replace(/\p{Cc}/gu, " ")}`);
}
