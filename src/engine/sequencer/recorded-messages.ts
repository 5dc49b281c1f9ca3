import { MidiError } from "../../errors.js";
import { limits } from "../../limits.js";
import { hasGroup, PacketType, packetTypeOf } from "../../message/ump/packet.js";
import { isNoteOn, packWord, Status, SYSEX_END } from "../../message/word.js";
import { type Content, LongEvent } from "../../sequence/event-table.js";
import { contentOfPackets } from "../../sequence/packets/content.js";
import { PacketSeries } from "../../sequence/packets/series.js";
import type { TakeEvent } from "../../sequence/take/performance.js";
import { EARLY_MS } from "../../sequence/take/placing.js";
import type { Endpoint } from "../model/objects.js";
import type { TakeClock, TakePlace } from "./take-clock.js";

/** Leaves room for the note-offs and the tempo events that finishing a take adds. */
const MAX_EVENTS = limits.sequenceEvents / 2;

type Heard = TakeEvent & TakePlace & { readonly time: number };

/** What a recorder has heard, placed on the take's time line. Of the system messages it keeps only SysEx. */
export class RecordedMessages {
  readonly #events: Heard[] = [];
  readonly #clock: TakeClock;
  readonly #report: (error: MidiError) => void;
  readonly #tracks = new Map<Endpoint, number>();
  readonly #series = new Map<Endpoint, PacketSeries<void>>();
  #furthestMs = 0;

  constructor(clock: TakeClock, report: (error: MidiError) => void) {
    this.#clock = clock;
    this.#report = report;
  }

  get count(): number {
    return this.#events.length;
  }

  /** The events after the first `count`, in the order in which they came. */
  since(count: number): readonly Heard[] {
    return this.#events.slice(count);
  }

  /** Takes one MIDI 1.0 message. A SysEx that was cut off is closed. */
  addBytes(source: Endpoint, time: number, bytes: Uint8Array): void {
    const [status = 0, data1, data2] = bytes;
    if (status < Status.sysex) this.#add(source, time, { word: packWord(status, data1, data2) });
    if (status !== Status.sysex) return;
    const whole = bytes.at(-1) === SYSEX_END ? bytes : Buffer.concat([bytes, Uint8Array.of(SYSEX_END)]);
    this.#add(source, time, { word: LongEvent.sysex, bytes: whole });
  }

  /** Takes one packet. */
  addPacket(source: Endpoint, time: number, packet: Uint32Array): void {
    if (!hasGroup(packet[0]!) || packetTypeOf(packet[0]!) === PacketType.system) return;
    const series =
      this.#series.get(source) ??
      new PacketSeries<void>((_, problem) => {
        this.#report(new MidiError("input-dropped", `${problem}, so it is not recorded from "${source.displayName}"`));
      });
    const packets = series.push(packet);
    this.#series.set(source, series);
    if (packets) this.#add(source, time, contentOfPackets(packets));
  }

  /** All that was heard until `endTime`. A take that stayed within a loop is as long as the loop. */
  finish(endTime: number): { events: TakeEvent[]; durationMs: number; trackNames: string[] } {
    for (const series of this.#series.values()) series.end();
    const { ms, loop } = this.#clock.placeOf(endTime);
    const events = this.#events.map((event) => {
      const goesRound = event.loop && event.ms < event.loop.toMs && !this.#clock.leftLoop(event, endTime);
      return goesRound ? event : { ...event, loop: undefined };
    });
    return {
      events,
      durationMs: loop && this.#furthestMs <= loop.toMs ? loop.toMs : Math.max(this.#furthestMs, ms),
      trackNames: [...this.#tracks.keys()].map(({ displayName }) => displayName),
    };
  }

  #add(source: Endpoint, time: number, content: Content): void {
    if (this.#events.length >= MAX_EVENTS) return;
    // Notes further ahead of the start were warming up.
    if (isNoteOn(content.word) && time < this.#clock.startTime - EARLY_MS) return;
    const track = this.#tracks.get(source) ?? this.#tracks.set(source, this.#tracks.size).get(source)!;
    const place = this.#clock.placeOf(time);
    this.#events.push({ ...content, ...place, track, time });
    // Letting go of keys and pedals after a loop has stopped does not make the take longer.
    const isAfterLoop = place.loop && !place.isMoving && !isNoteOn(content.word);
    if (!isAfterLoop) this.#furthestMs = Math.max(this.#furthestMs, place.ms);
    if (this.#events.length < MAX_EVENTS) return;
    this.#report(
      new MidiError("limit-exceeded", `The take is full at ${MAX_EVENTS} messages; later ones are not recorded`),
    );
  }
}
