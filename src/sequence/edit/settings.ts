// What one event can undo of another. It matters where both are on one tick, and only their order decides.

import { Controller } from "../../message/controller-numbers.js";
import { isReset } from "../../message/reset.js";
import { groupOf, Opcode, opcodeOf, packetNoteOf } from "../../message/ump/packet.js";
import { LongEvent, metaTypeIn, type TrackEvent, voiceHeadOf } from "../event-table.js";
import { MetaType } from "../meta.js";
import type { TrackPorts } from "../ports.js";

const SONG_SETTINGS: readonly number[] = [MetaType.tempo, MetaType.timeSignature];
const TRACK_SETTINGS: readonly number[] = [MetaType.keySignature, MetaType.port, MetaType.deviceName];

/** The number of a control change in either protocol, or -1. */
export function controllerOf(head: number): number {
  return opcodeOf(head) === Opcode.controlChange ? packetNoteOf(head) : -1;
}

/** These tell the next note-on of their channel its fine velocity, or the key to glide from. */
export function isNotePrefix(controller: number): boolean {
  return controller === Controller.velocityPrefix || controller === Controller.portamentoControl;
}

export function isResetEvent({ word, bytes }: TrackEvent): boolean {
  return word === LongEvent.sysex && isReset(bytes!);
}

/** The controllers that change an RPN or NRPN together, and mean nothing one by one. */
function isParameterPart(controller: number): boolean {
  const isEntry = controller === Controller.dataEntryMsb || controller === Controller.dataEntryLsb;
  return isEntry || (controller >= Controller.dataIncrement && controller <= Controller.rpnMsb);
}

/** A name for the one value that the event sets, if that is all it does. The later of two with one name wins. */
export function settingOf(event: TrackEvent, ports: TrackPorts): string | undefined {
  const type = metaTypeIn(event);
  if (SONG_SETTINGS.includes(type)) return `meta ${type}`;
  if (TRACK_SETTINGS.includes(type)) return `meta ${type} of track ${event.track}`;
  const head = voiceHeadOf(event);
  const setting = `${ports.channelOf(event.track, head)} ${opcodeOf(head)}`;
  switch (head && opcodeOf(head)) {
    case Opcode.programChange:
    case Opcode.channelPressure:
    case Opcode.pitchBend:
      return setting;
    case Opcode.registered:
    case Opcode.assignable:
      return `${setting} ${head & 0xffff}`;
    case Opcode.controlChange: {
      const controller = controllerOf(head);
      const isValue = controller < Controller.allSoundOff && !isParameterPart(controller) && !isNotePrefix(controller);
      return isValue ? `${setting} ${controller}` : undefined;
    }
    default:
      return undefined;
  }
}

/** A name for the many values that the event may change at once, if it does. */
export function sweepOf(event: TrackEvent, ports: TrackPorts): string | undefined {
  if (isResetEvent(event)) return `cable ${cableOf(event, ports)}`;
  const head = voiceHeadOf(event);
  const channel = ports.channelOf(event.track, head);
  if (controllerOf(head) === Controller.resetControllers) return `channel ${channel}`;
  return isParameterPart(controllerOf(head)) ? `parameters ${channel}` : undefined;
}

/** The sweeps that would undo the event if they came after it. */
export function sweepsOver(event: TrackEvent, ports: TrackPorts): string[] {
  if (event.word === LongEvent.meta || isResetEvent(event)) return [];
  const head = voiceHeadOf(event);
  const channel = ports.channelOf(event.track, head);
  const sweeps = [`cable ${cableOf(event, ports)}`];
  if (head !== 0) sweeps.push(`channel ${channel}`);
  if (isParameterPart(controllerOf(head))) sweeps.push(`parameters ${channel}`);
  return sweeps;
}

function cableOf({ track, packets }: TrackEvent, ports: TrackPorts): number {
  return ports.cableOf(track, groupOf(packets?.[0] ?? 0));
}
