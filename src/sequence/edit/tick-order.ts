import { Controller } from "../../message/controller-numbers.js";
import { Opcode, opcodeOf } from "../../message/ump/packet.js";
import { isNoteOff, isNoteOn } from "../../message/word.js";
import { LongEvent, metaTypeIn, type TrackEvent, voiceHeadOf } from "../event-table.js";
import { MetaType } from "../meta.js";
import { noteKeyOf } from "../notes.js";
import { TrackPorts } from "../ports.js";
import { controllerOf, isResetEvent, settingOf, sweepOf, sweepsOver } from "./settings.js";

/** An event of a sequence in the making. */
export interface DraftEvent extends TrackEvent {
  /**
   * Where it goes on its tick. Kept events stay in their order, as read or as played. Endings come before them, starts
   * after them, and the middle among them. An event with no rank is new, and gets the one that its kind calls for.
   */
  readonly rank?: "kept" | "ending" | "middle" | "start" | undefined;
  /** Of the note-on of a new or changed note: where the note is to end. */
  readonly endTick?: number | undefined;
  /** Of a kept note-off: whether it ends no note. */
  readonly isStray?: boolean | undefined;
}

/**
 * Orders the events of each tick in turn. Notes end, then channels are set up, then notes start, so that a repeated
 * note is not cut and a new one has its program. A new setting takes effect, whatever its tick held before.
 */
export class TickOrder {
  readonly #ports = new TrackPorts();
  /** How many notes of each key sound. */
  readonly #sounding = new Map<number, number>();

  /** Takes all the events of one tick, and returns those that remain, by track and in order. */
  arrange(events: readonly DraftEvent[]): DraftEvent[] {
    for (const event of events) this.#ports.follow(event);
    const isContested = events.some(isNewSetUp) && events.some(isKept);
    const byTrack = Map.groupBy(isContested ? this.#behindSweeps(events) : events, ({ track }) => track);
    const ordered = [...byTrack].sort(([a], [b]) => a - b).flatMap(([, own]) => this.#arrangeTrack(own));
    return isContested ? this.#withoutOverruled(ordered) : ordered;
  }

  /** Moves a new event to a later track if a reset or the like would undo it from there. */
  #behindSweeps(events: readonly DraftEvent[]): DraftEvent[] {
    const lastTracks = new Map<string | undefined, number>();
    for (const event of events.filter(isKept)) {
      const sweep = sweepOf(event, this.#ports);
      lastTracks.set(sweep, Math.max(lastTracks.get(sweep) ?? 0, event.track));
    }
    return events.map((event) => {
      if (!isNewSetUp(event)) return event;
      const tracks = sweepsOver(event, this.#ports).map((sweep) => lastTracks.get(sweep) ?? 0);
      return { ...event, track: Math.max(event.track, ...tracks) };
    });
  }

  #arrangeTrack(events: readonly DraftEvent[]): DraftEvent[] {
    const ranks = {
      kept: [] as DraftEvent[],
      ending: [] as DraftEvent[],
      middle: [] as DraftEvent[],
      start: [] as DraftEvent[],
    };
    for (const event of events) if (event.rank === "ending") this.#count(event);
    for (const event of events) ranks[event.rank ?? this.#rankOfNew(event)].push(event);
    const rest = this.#interleaved(ranks.kept, ranks.middle).concat(ranks.start);
    for (const event of rest) this.#count(event);
    return ranks.ending.concat(rest);
  }

  /** The note-off of a note that starts on this very tick stays behind its note-on. */
  #rankOfNew(event: DraftEvent): "ending" | "middle" | "start" {
    if (isNewSetUp(event)) return "middle";
    return isNoteOff(event.word) && this.#count(event) ? "ending" : "start";
  }

  /** Returns whether the event ended a note. */
  #count(event: DraftEvent): boolean {
    const { word } = event;
    const key = noteKeyOf(event);
    const sounding = this.#sounding.get(key) ?? 0;
    const ends = isNoteOff(word) && sounding > 0;
    if (ends || isNoteOn(word)) this.#sounding.set(key, sounding + (ends ? -1 : 1));
    return ends;
  }

  #interleaved(kept: DraftEvent[], middle: DraftEvent[]): DraftEvent[] {
    if (kept.length === 0 || middle.length === 0) return kept.concat(middle);
    const bySlot = Map.groupBy(middle, (event) => this.#slotOf(event, kept));
    return kept.flatMap((event, slot) => [...(bySlot.get(slot) ?? []), event]).concat(bySlot.get(kept.length) ?? []);
  }

  /** How many of the kept events come before a new one. */
  #slotOf(event: DraftEvent, kept: readonly DraftEvent[]): number {
    const first = (matches: (other: DraftEvent) => boolean) =>
      (kept.findIndex(matches) + kept.length + 1) % (kept.length + 1);
    const after = (matches: (other: DraftEvent, slot: number) => boolean) => kept.findLastIndex(matches) + 1;
    const firstMessage = first(({ word }) => word !== LongEvent.meta);
    const firstNote = first(({ word }) => isNoteOn(word));
    const type = metaTypeIn(event);
    if (type >= 0) return type === MetaType.port || type === MetaType.deviceName ? firstMessage : firstNote;
    // Behind the file's own programs, it would wipe them.
    if (isResetEvent(event)) return Math.max(firstMessage, after(isResetEvent));
    const head = voiceHeadOf(event);
    if (head === 0)
      return Math.max(
        firstNote,
        after(({ word }) => word === LongEvent.sysex),
      );

    const channel = this.#ports.channelOf(event.track, head);
    const isOnChannel = (other: DraftEvent) =>
      voiceHeadOf(other) !== 0 && this.#ports.channelOf(other.track, voiceHeadOf(other)) === channel;
    const ownNote = first((other) => isOnChannel(other) && isNoteOn(other.word));
    let slot = Math.max(
      firstNote,
      after((other, at) => at < ownNote && isOnChannel(other)),
    );
    // A bank counts only once a program follows it.
    if (controllerOf(head) === Controller.bankMsb || controllerOf(head) === Controller.bankLsb) {
      const program = after(
        (other, at) => at < slot && isOnChannel(other) && opcodeOf(voiceHeadOf(other)) === Opcode.programChange,
      );
      if (program > 0) slot = program - 1;
    }
    const sweeps: (string | undefined)[] = sweepsOver(event, this.#ports);
    return Math.max(
      slot,
      after((other) => sweeps.includes(sweepOf(other, this.#ports))),
    );
  }

  /** Removes the kept events that would overrule new ones: a later value of one setting, and a track's first name. */
  #withoutOverruled(ordered: readonly DraftEvent[]): DraftEvent[] {
    const isName = (event: DraftEvent) => metaTypeIn(event) === MetaType.trackName;
    const renamed = new Set(ordered.filter((event) => !event.rank && isName(event)).map(({ track }) => track));
    const newlySet = new Set<string>();
    return ordered.filter((event) => {
      const setting = settingOf(event, this.#ports);
      if (!event.rank && setting) newlySet.add(setting);
      return !isKept(event) || !(isName(event) ? renamed.has(event.track) : setting && newlySet.has(setting));
    });
  }
}

function isKept({ rank }: DraftEvent): boolean {
  return rank === "kept";
}

function isNewSetUp({ rank, word }: DraftEvent): boolean {
  return rank === undefined && !isNoteOn(word) && !isNoteOff(word);
}
