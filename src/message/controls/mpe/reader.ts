import { checkArray } from "../../../check.js";
import { checkFields, checkMessage, DEFAULT_RELEASE_VELOCITY, type MidiMessage } from "../../codec.js";
import { Controller } from "../../controller-numbers.js";
import { ControllerAssembler } from "../controller-assembler.js";
import { configuredZones, NO_ZONES } from "../mpe-zones.js";
import {
  BEND_CENTRE,
  DEFAULT_TIMBRE,
  MOST_BEND_RANGE,
  MOST_MEMBERS,
  MpeParameter,
  type MpeZone,
  managerOf,
  TIMBRE_CONTROLLER,
  zoneFrom,
  zoneHas,
} from "./zone.js";

/** A note of an MPE zone, at one moment. */
export interface MpeNote {
  /** The same from the note's start to its end. */
  readonly id: number;
  readonly channel: number;
  /** The key that was struck. */
  readonly note: number;
  readonly velocity: number;
  /** In semitones, where 60 is middle C, with the note's own bend and the zone's. */
  readonly pitch: number;
  /** 0-127. */
  readonly pressure: number;
  /** 0-127, at rest on 64. */
  readonly timbre: number;
}

/** A note began, moved, or was let go. */
export type MpeEvent = MpeNote &
  Readonly<{ type: "start" } | { type: "change" } | { type: "end"; releaseVelocity: number }>;

const AT_REST = Object.freeze({ bend: BEND_CENTRE, pressure: 0, timbre: DEFAULT_TIMBRE });

type Controls = Record<keyof typeof AT_REST, number>;

/**
 * Turns what an MPE controller sends into notes that each have their own pitch, pressure and timbre.
 *
 * @example
 * const reader = new MpeReader();
 * input.on("message", ({ message }) => console.log(reader.feed(message)));
 */
export class MpeReader {
  readonly #parameters = new ControllerAssembler();
  readonly #controls: Controls[] = Array.from({ length: 16 }, () => AT_REST);
  /** By channel times 128, plus note; oldest first. */
  readonly #notes = new Map<number, MpeNote>();
  #zones: readonly MpeZone[] = [];
  #nextId = 1;

  /** `zones` hold until the controller says otherwise, which many never do. Default: a lower zone of 15 members. */
  constructor(options: { readonly zones?: readonly Partial<MpeZone>[] } = {}) {
    checkFields("MpeReader", options, { zones: true });
    const { zones = [{}] } = options;
    checkArray("zones", zones);
    for (const zone of zones.map(zoneFrom)) this.#configure(zone.side, zone);
  }

  /** The zones as they are now, the lower first. */
  get zones(): readonly MpeZone[] {
    return this.#zones;
  }

  /** The notes that are held now, oldest first. */
  get notes(): readonly MpeNote[] {
    return [...this.#notes.values()];
  }

  /** What this message does to the notes. A message outside every zone does nothing. */
  feed(message: MidiMessage): MpeEvent[] {
    checkMessage(message);
    const parameter = this.#parameters.feed(message);
    if (message.type === "reset") return this.#reset(() => true);
    if (!("channel" in message)) return [];
    const { channel } = message;
    if (parameter?.type === "rpn")
      return this.#setParameter(channel, parameter.parameter, parameter.value, parameter.fine);
    const zone = this.#zoneOf(channel);
    if (!zone) return [];
    switch (message.type) {
      case "noteOn":
        if (message.velocity > 0) return this.#start(channel, message.note, message.velocity);
        return this.#end((held) => held.channel === channel && held.note === message.note);
      case "noteOff":
        return this.#end((held) => held.channel === channel && held.note === message.note, message.velocity);
      case "pitchBend":
        return this.#setControls(channel, { bend: message.value });
      case "channelPressure":
        return this.#setControls(channel, { pressure: message.pressure });
      case "polyPressure": {
        const held = channel === managerOf(zone) && this.#notes.get(channel * 128 + message.note);
        return held ? this.#change(held, { pressure: message.pressure }) : [];
      }
      case "controlChange":
        return this.#control(zone, channel, message.controller, message.value);
      default:
        return [];
    }
  }

  #control(zone: MpeZone, channel: number, controller: number, value: number): MpeEvent[] {
    const reaches = (other: number) => (channel === managerOf(zone) ? zoneHas(zone, other) : other === channel);
    switch (controller) {
      case TIMBRE_CONTROLLER:
        return this.#setControls(channel, { timbre: value });
      case Controller.resetControllers:
        return this.#controls.flatMap((_, other) => (reaches(other) ? this.#setControls(other, AT_REST) : []));
      case Controller.allSoundOff:
      case Controller.allNotesOff:
        return this.#end((held) => reaches(held.channel));
      default:
        return [];
    }
  }

  #setParameter(channel: number, parameter: number, value: number, isFine: boolean): MpeEvent[] {
    const coarse = value >> 7;
    if (parameter === MpeParameter.configuration) {
      if (isFine || coarse > MOST_MEMBERS || (channel !== 0 && channel !== 15)) return [];
      const side = channel === 0 ? "lower" : "upper";
      return this.#configure(side, coarse === 0 ? undefined : zoneFrom({ side, members: coarse }));
    }
    const zone = this.#zoneOf(channel);
    if (!zone || parameter !== MpeParameter.bendRange || coarse > MOST_BEND_RANGE) return [];
    const range = { [channel === managerOf(zone) ? "managerBendRange" : "bendRange"]: coarse + (value & 127) / 100 };
    this.#zones = this.#zones.map((other) => (other === zone ? { ...zone, ...range } : other));
    return this.notes.flatMap((held) => this.#change(held, {}));
  }

  /** The newer zone wins, and the other keeps the members that are left. */
  #configure(side: MpeZone["side"], zone: MpeZone | undefined): MpeEvent[] {
    const sides = () => this.#controls.map((_, channel) => this.#zoneOf(channel)?.side);
    const before = sides();
    const counts = Object.fromEntries(this.#zones.map((known) => [known.side, known.members]));
    const members = configuredZones({ ...NO_ZONES, ...counts }, managerOf({ side }), zone?.members ?? 0);
    this.#zones = [...this.#zones.filter((other) => other.side !== side), ...(zone ? [zone] : [])]
      .map((kept) => ({ ...kept, members: members[kept.side] }))
      .filter((kept) => kept.members > 0)
      .sort((a, b) => managerOf(a) - managerOf(b));
    const after = sides();
    return this.#reset((channel) => before[channel] === side || before[channel] !== after[channel]);
  }

  #reset(isAffected: (channel: number) => boolean): MpeEvent[] {
    for (const channel of this.#controls.keys()) if (isAffected(channel)) this.#controls[channel] = AT_REST;
    return this.#end((held) => isAffected(held.channel));
  }

  #start(channel: number, note: number, velocity: number): MpeEvent[] {
    const ended = this.#end((held) => held.channel === channel && held.note === note);
    const { pressure, timbre } = this.#controls[channel]!;
    const held = { id: this.#nextId++, channel, note, velocity, pitch: this.#pitchOf(channel, note), pressure, timbre };
    this.#notes.set(channel * 128 + note, held);
    return [...ended, { type: "start", ...held }];
  }

  #end(ends: (held: MpeNote) => boolean, releaseVelocity = DEFAULT_RELEASE_VELOCITY): MpeEvent[] {
    const ended = this.notes.filter(ends);
    for (const { channel, note } of ended) this.#notes.delete(channel * 128 + note);
    return ended.map((held) => ({ type: "end", ...held, releaseVelocity }));
  }

  /** The controls stay while the channel is silent, as they come before the note that they are for. */
  #setControls(channel: number, controls: Partial<Controls>): MpeEvent[] {
    this.#controls[channel] = { ...this.#controls[channel]!, ...controls };
    const { bend: _, ...own } = controls;
    return this.notes.flatMap((held) => this.#change(held, held.channel === channel ? own : {}));
  }

  #change(held: MpeNote, controls: Partial<MpeNote>): MpeEvent[] {
    const moved = { ...held, ...controls, pitch: this.#pitchOf(held.channel, held.note) };
    if (moved.pitch === held.pitch && moved.pressure === held.pressure && moved.timbre === held.timbre) return [];
    this.#notes.set(held.channel * 128 + held.note, moved);
    return [{ type: "change", ...moved }];
  }

  #pitchOf(channel: number, note: number): number {
    const zone = this.#zoneOf(channel)!;
    const manager = managerOf(zone);
    const bendOf = (of: number) => this.#controls[of]!.bend / BEND_CENTRE - 1;
    return (
      note + bendOf(manager) * zone.managerBendRange + (channel === manager ? 0 : bendOf(channel) * zone.bendRange)
    );
  }

  #zoneOf(channel: number): MpeZone | undefined {
    return this.#zones.find((zone) => zoneHas(zone, channel));
  }
}
