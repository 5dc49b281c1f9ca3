import { MidiError } from "../errors";

/** Why `connect` got no session from a host. */
export class NetworkError extends MidiError<"refused" | "timeout"> {
  override readonly name: string = "NetworkError";
}
