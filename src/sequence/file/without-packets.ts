import { spelling } from "../../message/text.js";
import { decodePacket } from "../../message/ump/decode.js";
import { groupOf, Opcode, opcodeOf, PacketType, packetTypeOf } from "../../message/ump/packet.js";
import { scaleUp } from "../../message/ump/scaling.js";
import { MAX_TICKS_PER_BEAT } from "../division.js";
import { tableFromDraft } from "../edit/draft.js";
import type { DraftEvent } from "../edit/tick-order.js";
import { type EventTable, LongEvent, metaTypeIn, type TrackEvent, trackEventAt } from "../event-table.js";
import { encodeMeta, MetaType, tempoAt } from "../meta.js";
import { midi1ContentsOf } from "../packets/content.js";
import { flexMicroseconds } from "../packets/flex.js";
import { TrackPorts } from "../ports.js";
import type { Losses } from "./losses.js";

interface Timed {
  readonly table: EventTable;
  readonly division: number;
}

/** The same music as a Standard MIDI File can hold it. Each group becomes a port, on a track of its own. */
export function withoutPackets({ table, division }: Timed, losses: Losses): Timed {
  if (table.packets.length === 0 && division <= MAX_TICKS_PER_BEAT) return { table, division };
  const fitted = division > MAX_TICKS_PER_BEAT ? division >> 1 : division;
  const events: DraftEvent[] = [];
  const tracks = new GroupTracks(table.trackCount, events);
  const endTicks: number[] = [];
  for (let index = 0; index < table.count; index++) {
    const event = trackEventAt(table, index);
    const exactTick = (event.tick * fitted) / division;
    const tick = Math.round(exactTick);
    if (tick !== exactTick) losses.add(`Moved # to the nearest of ${fitted} ticks a beat`, "event");
    if (metaTypeIn(event) === MetaType.endOfTrack) {
      endTicks[event.track] = tick;
      continue;
    }
    if (event.packets) countLoss(event, event.packets, losses);
    for (const content of midi1ContentsOf(event)) {
      const track = tracks.trackFor(event, tick);
      events.push({ ...content, track, tick, rank: "kept" });
    }
  }
  return {
    table: tableFromDraft(
      events,
      tracks.sources.map((source) => endTicks[source]!),
    ),
    division: fitted,
  };
}

/** A track stays with the port of its first message. What it has for other ports goes to further tracks. */
class GroupTracks {
  /** For each track, the one that it comes from. */
  readonly sources: number[];
  readonly #events: DraftEvent[];
  readonly #ports = new TrackPorts();
  readonly #byGroup = new Map<number, number>();
  readonly #used = new Set<number>();

  /** Port events are added to `events` as they are needed. */
  constructor(trackCount: number, events: DraftEvent[]) {
    this.sources = Array.from({ length: trackCount }, (_, track) => track);
    this.#events = events;
  }

  trackFor(event: TrackEvent, tick: number): number {
    const { track: source, packets } = event;
    this.#ports.follow(event);
    if (event.word === LongEvent.meta) return source;
    // Group 0 is wherever the track's MIDI 1.0 messages go.
    const group = groupOf(packets?.[0] ?? 0);
    const known = this.#byGroup.get(source * 16 + group);
    if (known !== undefined) return known;
    const track = this.#used.has(source) ? this.sources.push(source) - 1 : source;
    const port = group || this.#ports.portOf(source);
    this.#used.add(source);
    this.#byGroup.set(source * 16 + group, track);
    if (group !== 0 || track !== source) {
      this.#events.push({ track, tick, word: LongEvent.meta, bytes: encodeMeta({ type: "port", port }), rank: "kept" });
    }
    return track;
  }
}

function countLoss(event: TrackEvent, packets: Uint32Array, losses: Losses): void {
  const [head = 0, value = 0] = packets;
  const name = () => `${spelling(decodePacket(packets).type)} message`;
  if (event.bytes?.length === 0) {
    losses.add("Left out #, which MIDI 1.0 cannot say", name());
  } else if (metaTypeIn(event) === MetaType.tempo) {
    if (flexMicroseconds(packets, 0) !== tempoAt(event.bytes!, 2))
      losses.add("Rounded # to what a MIDI file can hold", "tempo");
  } else if (packetTypeOf(head) === PacketType.midi2Voice) {
    const isNote = opcodeOf(head) === Opcode.noteOn || opcodeOf(head) === Opcode.noteOff;
    if (isNote && (head & 0xff) !== 0) losses.add("Left out the attribute of #", name());
    if (!survivesNarrowing(head, value)) losses.add("Rounded # to the resolution of MIDI 1.0", name());
  }
}

/** Whether the value is one that a MIDI 1.0 value widens to, by either way of widening. */
function survivesNarrowing(head: number, value: number): boolean {
  const fits = (wide: number, narrowBits: number, bits: number) => {
    const narrow = wide >>> (bits - narrowBits);
    return wide === narrow * 2 ** (bits - narrowBits) || wide === scaleUp(narrow, narrowBits, bits);
  };
  const opcode = opcodeOf(head);
  switch (opcode) {
    case Opcode.noteOn:
    case Opcode.noteOff:
      return fits(value >>> 16, 7, 16) && (opcode === Opcode.noteOff || value >>> 16 > 0);
    case Opcode.programChange:
      return true;
    case Opcode.registered:
    case Opcode.assignable:
    case Opcode.pitchBend:
      return fits(value, 14, 32);
    default:
      return fits(value, 7, 32);
  }
}
