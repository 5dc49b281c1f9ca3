import { Emitter } from "../../emitter.js";
import { MidiError, reasonOf } from "../../errors.js";
import { CLIENT_EVENTS, type EngineEvents } from "../events.js";

/** Sends notifications and errors to every client. */
export class Notifier {
  /** In which forms someone wants a copy of all that is written. */
  monitors = { message: false, ump: false };
  readonly #clients = new Map<object, Emitter<EngineEvents>>();
  readonly #onMonitoring: (wanted: boolean) => void;

  constructor(onMonitoring: (wanted: boolean) => void) {
    this.#onMonitoring = onMonitoring;
  }

  on<Name extends keyof EngineEvents>(
    client: object,
    name: Name,
    listener: (value: EngineEvents[Name]) => void,
  ): () => void {
    const emitter = this.#clients.get(client) ?? new Emitter<EngineEvents>(CLIENT_EVENTS, this.listenerThrew);
    this.#clients.set(client, emitter);
    const off = emitter.on(name, listener);
    this.#listenersChanged();
    return () => {
      off();
      this.#listenersChanged();
    };
  }

  remove(client: object): void {
    this.#clients.delete(client);
    this.#listenersChanged();
  }

  emit<Name extends keyof EngineEvents>(name: Name, value: EngineEvents[Name], to?: (client: object) => boolean): void {
    for (const [client, emitter] of this.#clients) if (to?.(client) ?? true) emitter.emit(name, value);
  }

  readonly report = (error: MidiError): void => {
    if (this.#has("error")) this.emit("error", error);
    else print(error);
  };

  /** For an `Emitter`. An error listener that throws is only printed, or it would be called without end. */
  readonly listenerThrew = (cause: unknown, name: PropertyKey): void => {
    const error = new MidiError("listener-failed", `A "${String(name)}" listener threw: ${reasonOf(cause)}`, { cause });
    if (name === "error") print(error);
    else this.report(error);
  };

  #listenersChanged(): void {
    this.monitors = { message: this.#has("sent"), ump: this.#has("sentUmp") };
    this.#onMonitoring(this.monitors.message || this.monitors.ump);
  }

  #has(name: keyof EngineEvents): boolean {
    return [...this.#clients.values()].some((emitter) => emitter.has(name));
  }
}

/** Messages quote the names of devices, which must not steer the terminal. */
function print({ code, message, cause }: MidiError): void {
  const stack = code === "listener-failed" && cause instanceof Error ? `\n${cause.stack}` : "";
  console.error("%s", `midiloom: ${message}${stack}`.replace(/[^\P{Cc}\n]/gu, " "));
}
