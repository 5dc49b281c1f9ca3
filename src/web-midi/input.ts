import type { ReceivedMessage } from "../engine/events.js";
import { warn } from "../warn.js";
import type { Handler } from "./event-target.js";
import { MIDIMessageEvent } from "./message-event.js";
import { type EnginePort, MIDIPort, type StateEvents } from "./port.js";

interface InputEvents extends StateEvents {
  midimessage: MIDIMessageEvent;
}

/** A source. Listening for `midimessage` opens it, and it keeps the process alive until it is closed. */
export class MIDIInput extends MIDIPort<InputEvents> {
  get type(): "input" {
    return "input";
  }

  get onmidimessage(): Handler<Event> | null {
    return this.getHandler("midimessage");
  }

  set onmidimessage(handler: Handler<MIDIMessageEvent> | null) {
    this.setHandler("midimessage", handler);
  }

  protected override listenerAdded(type: string): void {
    if (type === "midimessage") this.openImplicitly();
  }

  protected async openEnginePort(): Promise<EnginePort> {
    const input = await this.owner.client.openInput();
    input.on("message", (received) => this.#dispatch(received));
    return input;
  }

  #dispatch({ message, bytes, time }: ReceivedMessage): void {
    if (message.type === "sysex" && !this.owner.sysexEnabled) return;
    if (message.type === "sysex" && message.truncated) {
      warn(
        `A SysEx from "${this.name}" was cut off after ${bytes.length} bytes; Web MIDI delivers only whole messages`,
      );
      return;
    }
    // A copy, because the engine's other listeners get the same bytes, and Web MIDI programs do change `data`.
    this.dispatchEvent(new MIDIMessageEvent(new Uint8Array(bytes), time));
  }
}
