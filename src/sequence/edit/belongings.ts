import { Controller } from "../../message/controller-numbers.js";
import { Opcode, opcodeOf, packetNoteOf } from "../../message/ump/packet.js";
import { data2Of, isNoteOff, isNoteOn } from "../../message/word.js";
import { type EventTable, trackEventAt, voiceHeadOf } from "../event-table.js";
import { TrackPorts } from "../ports.js";
import { channelsPlayedAsMembers, isChannelExpression, MemberChannels } from "./member-channels.js";
import { controllerOf, isNotePrefix } from "./settings.js";

/** Expression this soon before a note-on is that note's, even if another note has only just ended. */
const LEAD_BEATS = 1 / 16;
/** Further than this from every note, an event belongs to none. */
const REACH_BEATS = 1;
/** More notes of one key than this at once are not told apart by their tracks. */
const MOST_IN_UNISON = 16;

const KEYED_OPCODES: readonly number[] = [
  Opcode.polyPressure,
  Opcode.registeredPerNote,
  Opcode.assignablePerNote,
  Opcode.perNotePitchBend,
  Opcode.perNoteManagement,
  Opcode.noteOn,
  Opcode.noteOff,
];

/** Whether a voice message has a note number. */
export function isKeyed(head: number): boolean {
  return head !== 0 && KEYED_OPCODES.includes(opcodeOf(head));
}

/** Events and notes are given by their indexes in the table, a note by that of its note-on. */
export interface Belongings {
  /** In order, the events that go wherever a note goes. */
  readonly ofNote: ReadonlyMap<number, readonly number[]>;
  /** For each Portamento Control, the latest note on the key that it names. */
  readonly glidesFrom: ReadonlyMap<number, number>;
}

/** The notes of one key, or of one channel, and the events since the latest began. */
interface Lane {
  notes: number[];
  recent: number[];
}

/**
 * Finds what belongs to each note: its key pressure and per-note messages, the expression of its MPE member channel,
 * the controllers that prefix its note-on, and a note-off that comes after something else has ended it.
 *
 * @param fewestMembers How many channels must be played like MPE members to be taken for a zone that nothing announced.
 */
export function belongingsOf(
  table: EventTable,
  ends: Uint32Array,
  ticksPerBeat: number,
  fewestMembers: number,
): Belongings {
  const { ticks, tracks, words } = table;
  const leadTicks = LEAD_BEATS * ticksPerBeat;
  const reachTicks = REACH_BEATS * ticksPerBeat;
  const ports = new TrackPorts();
  const members = new MemberChannels(channelsPlayedAsMembers(table, ends, leadTicks, fewestMembers));
  const keys = new Map<number, Lane>();
  const channels = new Map<number, Lane>();
  const prefixes = new Map<number, Lane>();
  const owners = new Int32Array(table.count).fill(-1);
  const glidesFrom = new Map<number, number>();

  /** It is the sounding note's, or the last one's, unless the next note claims it. */
  const add = ({ notes, recent }: Lane, index: number): void => {
    const sounding = notes.filter((note) => ends[note]! > index);
    const note = sounding.findLast((own) => tracks[own] === tracks[index]) ?? sounding.at(-1) ?? notes.at(-1);
    if (note !== undefined && ticks[index]! - ticks[ends[note]!]! <= reachTicks) owners[index] = note;
    recent.push(index);
  };
  const isMeantFor = (start: number, index: number): boolean => {
    const ahead = ticks[start]! - ticks[index]!;
    const owner = owners[index]!;
    if (owner < 0) return ahead <= reachTicks;
    const end = ends[owner]!;
    if (end < index) return ahead <= Math.max(leadTicks, ticks[index]! - ticks[end]!);
    return ahead === 0 && end > start && ticks[owner] !== ticks[start];
  };
  const begin = (lane: Lane, start: number): void => {
    for (const index of lane.recent) if (isMeantFor(start, index)) owners[index] = start;
    lane.recent = [];
    lane.notes = [...lane.notes.filter((note) => ends[note]! > start), start].slice(-MOST_IN_UNISON);
  };

  const isEnd = new Uint8Array(table.count);
  for (let index = 0; index < table.count; index++) {
    const event = trackEventAt(table, index);
    ports.follow(event);
    const head = voiceHeadOf(event);
    if (head === 0) continue;
    const channel = ports.channelOf(event.track, head);
    const keyLane = (note = packetNoteOf(head)) => laneIn(keys, channel * 128 + note);
    members.follow(channel, event);
    if (isNoteOn(event.word)) {
      isEnd[ends[index]!] = 1;
      begin(keyLane(), index);
      begin(laneIn(channels, channel), index);
      if (prefixes.has(channel)) begin(prefixes.get(channel)!, index);
    } else if (isNoteOff(event.word)) {
      const note = isEnd[index] ? undefined : keyLane().notes.at(-1);
      if (note !== undefined && tracks[note] === event.track && !isNoteOff(words[ends[note]!]!)) owners[index] = note;
    } else if (isKeyed(head)) {
      add(keyLane(), index);
    } else if (isChannelExpression(head) && members.has(channel)) {
      add(laneIn(channels, channel), index);
    } else if (isNotePrefix(controllerOf(head))) {
      laneIn(prefixes, channel).recent.push(index);
      const source = controllerOf(head) === Controller.portamentoControl && keyLane(data2Of(event.word)).notes.at(-1);
      if (typeof source === "number") glidesFrom.set(index, source);
    }
  }

  const ofNote = new Map<number, number[]>();
  for (const [index, note] of owners.entries()) {
    if (note >= 0 && !ofNote.get(note)?.push(index)) ofNote.set(note, [index]);
  }
  return { ofNote, glidesFrom };
}

function laneIn(lanes: Map<number, Lane>, key: number): Lane {
  return lanes.get(key) ?? lanes.set(key, { notes: [], recent: [] }).get(key)!;
}
