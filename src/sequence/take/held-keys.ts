import { PEDALS } from "../../message/controller-numbers.js";
import { DEFAULT_RELEASE_VELOCITY_16, groupOf, PacketType, packetTypeOf } from "../../message/ump/packet.js";
import { channelOf, data1Of, data2Of, isNoteOff, isNoteOn } from "../../message/word.js";
import { noteOffContent } from "../edit/note-content.js";
import { controllerOf } from "../edit/settings.js";
import { type Content, type TrackEvent, voiceHeadOf } from "../event-table.js";
import { DEFAULT_RELEASE_VELOCITY, noteKeyOf } from "../notes.js";
import { contentOfPackets } from "../packets/content.js";

type Pressed = Omit<TrackEvent, "tick">;

/** Follows which keys and pedals are down, so that a take can end with none held. */
export class HeldKeys {
  readonly #notes = new Map<number, Pressed>();
  readonly #pedals = new Map<number, Pressed>();

  /** Takes any event. */
  follow(event: Pressed): void {
    const { word } = event;
    const isPedal = isPedalEvent(event);
    if (!isPedal && !isNoteOn(word) && !isNoteOff(word)) return;
    const held = isPedal ? this.#pedals : this.#notes;
    const key = noteKeyOf(event);
    if (isPedal ? data2Of(word) > 0 : isNoteOn(word)) held.set(key, event);
    else held.delete(key);
  }

  /** What lets them all go, each on the group and in the protocol in which it was pressed. */
  releases(): Pressed[] {
    return [
      ...Array.from(this.#notes.values(), (on) => ({ track: on.track, ...noteOffFor(on) })),
      ...Array.from(this.#pedals.values(), (press) => ({ track: press.track, ...liftFor(press) })),
    ];
  }
}

export function isPedalEvent(event: Content): boolean {
  return PEDALS.includes(controllerOf(voiceHeadOf(event)));
}

function noteOffFor({ word, packets }: Content): Content {
  const isMidi2 = packets && packetTypeOf(packets[0]!) === PacketType.midi2Voice;
  return noteOffContent({
    group: packets && groupOf(packets[0]!),
    channel: channelOf(word),
    note: data1Of(word),
    releaseVelocity: DEFAULT_RELEASE_VELOCITY,
    releaseVelocity16: isMidi2 ? DEFAULT_RELEASE_VELOCITY_16 : undefined,
  });
}

function liftFor({ word, packets }: Content): Content {
  return packets
    ? contentOfPackets(packets.map((value, at) => (at === 0 ? value & ~0xff : 0)))
    : { word: word & 0xffff };
}
