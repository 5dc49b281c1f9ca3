import { groupOf, packetChannelOf } from "../message/ump/packet.js";
import { metaTypeIn, type TrackEvent } from "./event-table.js";
import { MetaType } from "./meta.js";

/** Follows which port each track plays on: that of its latest port event, or else a number for its device's name. */
export class TrackPorts {
  readonly #numbered = new Map<number, number>();
  readonly #named = new Map<number, number>();
  readonly #names = new Map<string, number>();

  /** Takes any event. */
  follow(event: TrackEvent): void {
    const type = metaTypeIn(event);
    if (type === MetaType.port && event.bytes!.length > 2) this.#numbered.set(event.track, event.bytes![2]!);
    if (type !== MetaType.deviceName) return;
    const name = event.bytes!.join();
    if (!this.#names.has(name)) this.#names.set(name, this.#names.size);
    this.#named.set(event.track, this.#names.get(name)!);
  }

  portOf(track: number): number {
    return this.#numbered.get(track) ?? this.#named.get(track) ?? 0;
  }

  /** One number for a group of a port: the sixteen channels that one instrument hears. */
  cableOf(track: number, group: number): number {
    return this.portOf(track) * 16 + group;
  }

  /** One number for the channel of a cable that a voice message goes to: the cable times 16, plus the channel. */
  channelOf(track: number, head: number): number {
    return this.cableOf(track, groupOf(head)) * 16 + packetChannelOf(head);
  }
}
