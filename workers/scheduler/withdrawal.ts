import { beginsHold, HOLDS, holdOf, isPedal } from "../../src/protocol/holds";
import { Flag, Kind, type Packet } from "../../src/ring/packet";
import type { PacketQueue } from "../../src/ring/packet-queue";

export type Verdict = "keep" | "drop" | "release now";

interface Queued {
  readonly serial: number;
  readonly time: number;
  readonly begins: boolean;
  readonly withdrawn: boolean;
}

/**
 * Withdrawing half of a note must not leave the other half to do harm. A withdrawn note-on takes its note-off with
 * it. A withdrawn note-off stays if its note-on does, and goes out at once if its note is already sounding.
 * Gives, by serial number, the verdicts that differ from "withdraw the tickets' messages".
 */
export function judgeWithdrawal(queue: PacketQueue, tickets: ReadonlySet<number>): Map<number, Verdict> {
  const groups = new Map<number, { hold: number; messages: Queued[] }>();
  queue.forEach((packet) => {
    if (tickets.has(packet.ticket) && holdIn(packet) >= 0)
      groups.set(keyOf(packet), { hold: holdIn(packet), messages: [] });
  });
  if (groups.size > 0) {
    queue.forEach((packet, serial) => {
      if (holdIn(packet) < 0) return;
      const { time, word, ticket } = packet;
      groups
        .get(keyOf(packet))
        ?.messages.push({ serial, time, begins: beginsHold(word), withdrawn: tickets.has(ticket) });
    });
  }

  const verdicts = new Map<number, Verdict>();
  for (const { hold, messages } of groups.values()) {
    messages.sort((a, b) => a.time - b.time || a.serial - b.serial);
    (isPedal(hold) ? judgePedalUps : judgeNoteOffs)(messages, verdicts);
  }
  return verdicts;
}

/** Notes whose halves share a fate are paired first, so that one is never taken apart for a note that overlaps it. */
function judgeNoteOffs(messages: readonly Queued[], verdicts: Map<number, Verdict>): void {
  const paired = new Set<Queued>();
  const pair = (among: readonly Queued[]): void => {
    const begun: Queued[] = [];
    for (const message of among) {
      if (message.begins) {
        begun.push(message);
      } else if (begun.length > 0) {
        const on = begun.pop()!;
        paired.add(on).add(message);
        verdicts.set(message.serial, on.withdrawn ? "drop" : "keep");
      } else {
        verdicts.set(message.serial, message.withdrawn ? "release now" : "keep");
      }
    }
  };
  pair(messages.filter(({ withdrawn }) => withdrawn));
  pair(messages.filter(({ withdrawn }) => !withdrawn));
  pair(messages.filter((message) => !paired.has(message)));
}

/** One pedal-up answers every pedal-down before it, also one that is already written. */
function judgePedalUps(messages: readonly Queued[], verdicts: Map<number, Verdict>): void {
  let downStays = false;
  for (const { serial, begins, withdrawn } of messages) {
    if (!begins) verdicts.set(serial, withdrawn && !downStays ? "release now" : "keep");
    downStays = begins && (downStays || !withdrawn);
  }
}

function holdIn({ kind, flags, word }: Packet): number {
  return kind === Kind.short && !(flags & Flag.untracked) ? holdOf(word) : -1;
}

function keyOf(packet: Packet): number {
  return (packet.owner * 0x10000 + packet.endpoint) * HOLDS + holdIn(packet);
}
