import { type DeviceIdentity, sameIdentity } from "./device.js";
import { LAST_MUID, type Message, type Unreadable } from "./messages.js";

export function randomMuid(): number {
  return crypto.getRandomValues(new Uint32Array(1))[0]! % (LAST_MUID + 1);
}

/** Our MUID. It tells a device that drew the same one from a looped port that returns our own messages. */
export class OwnMuid {
  muid: number;
  #former: number | undefined;
  readonly #sentTypes = new Set<string>();
  readonly #identity: DeviceIdentity;
  readonly #draw: () => number;

  constructor(settings: { readonly identity: DeviceIdentity; readonly drawMuid: () => number }) {
    this.#identity = settings.identity;
    this.#draw = settings.drawMuid;
    this.muid = this.#draw();
  }

  redraw(): void {
    this.#former = this.muid;
    this.#sentTypes.clear();
    while (this.muid === this.#former) this.muid = this.#draw();
  }

  noteSent(type: string): void {
    this.#sentTypes.add(type);
  }

  /** The MUID before this one counts, since its echoes may still be on their way. */
  isOurs(muid: number): boolean {
    return muid === this.muid || muid === this.#former;
  }

  /** True only for a message that we cannot have sent, so that no echo, however late, is taken for a collision. */
  collidesWith(message: Message | Unreadable): boolean {
    if (message.source !== this.muid || message.type === "unreadable") return false;
    if (!this.#sentTypes.has(message.type)) return true;
    return "manufacturerId" in message && !sameIdentity(message, this.#identity);
  }
}
