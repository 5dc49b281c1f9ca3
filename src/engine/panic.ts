import { packWord, Status } from "../message/word";
import { Kind } from "../ring/packet";
import type { Core } from "./runtime/core";
import type { Handle } from "./runtime/handles";
import type { Outbox } from "./runtime/outbox";

/** Sustain, sostenuto, All Sound Off and All Notes Off. A held pedal would outlast the last. */
const PANIC_CONTROLLERS = [64, 66, 120, 123];

/** Some synths ignore All Notes Off, so the notes that are known to sound first get their own note-offs. */
export function postPanic({ link }: Core, outbox: Outbox, handles: readonly Handle[]): void {
  const batch = outbox.batch();
  const now = performance.now();
  for (const { number } of handles) {
    outbox.post(batch, link.packet.set(Kind.releaseAll, now, number, 0));
    for (let channel = 0; channel < 16; channel++) {
      for (const controller of PANIC_CONTROLLERS) {
        const word = packWord(Status.controlChange | channel, controller, 0);
        outbox.post(batch, link.packet.set(Kind.short, now, number, outbox.owner, word));
      }
    }
  }
  link.publish();
}
