import { Controller } from "../../message/controller-numbers.js";
import {
  configuredZones,
  MPE_CONFIGURATION,
  type MpeZones,
  managerOf,
  NO_ZONES,
} from "../../message/controls/mpe-zones.js";
import { ParameterSelection } from "../../message/controls/parameter-selection.js";
import { Opcode, opcodeOf } from "../../message/ump/packet.js";
import { data2Of, isNoteOn } from "../../message/word.js";
import { type EventTable, type TrackEvent, trackEventAt, voiceHeadOf } from "../event-table.js";
import { TrackPorts } from "../ports.js";
import { controllerOf } from "./settings.js";

const TIMBRE = 74;

/** Bend, pressure and timbre: on an MPE member channel they shape one note. */
export function isChannelExpression(head: number): boolean {
  const opcode = opcodeOf(head);
  return opcode === Opcode.pitchBend || opcode === Opcode.channelPressure || controllerOf(head) === TIMBRE;
}

/** Follows which channels, numbered as by `TrackPorts`, are members of an MPE zone. */
export class MemberChannels {
  readonly #zones = new Map<number, MpeZones>();
  readonly #selections = new Map<number, ParameterSelection>();
  readonly #guessed: ReadonlySet<number>;

  /** The `guessed` ones count on a cable that has had no configuration message. */
  constructor(guessed: ReadonlySet<number>) {
    this.#guessed = guessed;
  }

  has(channel: number): boolean {
    const zones = this.#zones.get(channel >> 4);
    return zones ? managerOf(zones, channel & 15) >= 0 : this.#guessed.has(channel);
  }

  /** Takes any voice message. */
  follow(channel: number, event: TrackEvent): void {
    const head = voiceHeadOf(event);
    if (opcodeOf(head) === Opcode.registered && (head & 0xffff) === MPE_CONFIGURATION) {
      this.#configure(channel, event.packets![1]! >>> 25);
    }
    const controller = controllerOf(head);
    if (controller < 0 || event.bytes) return;
    const selection = this.#selections.get(channel) ?? new ParameterSelection();
    this.#selections.set(channel, selection);
    selection.follow(controller, data2Of(event.word));
    const isSelected = selection.kind === "rpn" && selection.parameter === MPE_CONFIGURATION;
    if (isSelected && controller === Controller.dataEntryMsb) this.#configure(channel, data2Of(event.word));
  }

  #configure(channel: number, members: number): void {
    this.#zones.set(channel >> 4, configuredZones(this.#zones.get(channel >> 4) ?? NO_ZONES, channel & 15, members));
  }
}

/**
 * Many controllers never announce their zone. A channel is played like a member if it has one note at a time, and
 * each after the first has its expression set at most `leadTicks` before it. A cable needs `fewest` such channels.
 */
export function channelsPlayedAsMembers(
  table: EventTable,
  ends: Uint32Array,
  leadTicks: number,
  fewest: number,
): Set<number> {
  const ports = new TrackPorts();
  const channels = new Map<number, { lastEnd: number; setTick: number; fits: boolean; isEverSet: boolean }>();
  for (let index = 0; index < table.count; index++) {
    const event = trackEventAt(table, index);
    ports.follow(event);
    const head = voiceHeadOf(event);
    if (!isNoteOn(event.word) && !isChannelExpression(head)) continue;
    const channel = ports.channelOf(event.track, head);
    const seen = channels.get(channel) ?? { lastEnd: -1, setTick: -Infinity, fits: true, isEverSet: false };
    channels.set(channel, seen);
    if (isNoteOn(event.word)) {
      const isSet = event.tick - seen.setTick <= leadTicks;
      seen.fits &&= isSet || seen.lastEnd < 0;
      seen.isEverSet ||= isSet;
      seen.lastEnd = ends[index]!;
      seen.setTick = -Infinity;
    } else if (index > seen.lastEnd) {
      seen.setTick = event.tick;
    }
  }
  const fitting = [...channels].filter(([, { fits, isEverSet }]) => fits && isEverSet).map(([channel]) => channel);
  const byCable = Map.groupBy(fitting, (channel) => channel >> 4);
  return new Set([...byCable.values()].filter(({ length }) => length >= fewest).flat());
}
