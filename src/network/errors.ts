import { MidiError } from "../errors.js";

/** Why `connect` got no session from a host. */
export class NetworkError extends MidiError<"refused" | "timeout"> {
  override readonly name: string = "NetworkError";
}
