import { Emitter } from "../emitter";
import { MidiError, reasonOf } from "../errors";

/** An emitter whose `error` event also hears of listeners that throw. With nobody to tell, those are logged. */
export function emitterWithErrors<Events extends { error: MidiError<string> }>(
  names: readonly (keyof Events)[],
): Emitter<Events> {
  const emitter: Emitter<Events> = new Emitter(names, (cause, name) => {
    const error = new MidiError("listener-failed", `A "${String(name)}" listener threw: ${reasonOf(cause)}`, { cause });
    if (name !== "error" && emitter.has("error")) emitter.emit("error", error as Events["error"]);
    else console.error(error);
  });
  return emitter;
}
