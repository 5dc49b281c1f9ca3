// Records a performance that is written as text, with no engine and no clock.
import { RecordedMessages } from "../../src/engine/sequencer/recorded-messages";
import { TakeClock } from "../../src/engine/sequencer/take-clock";
import { Timeline } from "../../src/protocol/timeline";
import type { Sequence } from "../../src/sequence";
import { sequenceFromTake } from "../../src/sequence/take/take";
import { fromHex } from "../support/hex";

const SOURCES = [{ displayName: "Keys" }, { displayName: "Pads" }];

/**
 * Each event is "time bytes" or "time bytes source", and a packet has its words joined by colons. `jumps` are the
 * [time, position, rate] of a player to record against.
 */
export function recorded(
  played: string[],
  { endTime = 2000, jumps, loop, report = () => {}, ...options } = {},
): Sequence {
  const timeline = new Timeline(Timeline.allocate());
  for (const [time, position, rate = 1] of jumps ?? []) timeline.append(time, position, rate, 0);
  const messages = new RecordedMessages(new TakeClock(0, jumps && { timeline, loopOf: () => loop }), report);
  for (const [time, data, source = 0] of played.map((event) => event.split(" "))) {
    if (data.includes(":")) messages.addPacket(SOURCES[source], +time, wordsOf(data));
    else messages.addBytes(SOURCES[source], +time, Uint8Array.from(fromHex(data)));
  }
  const { events, ...rest } = messages.finish(endTime);
  return sequenceFromTake(events, { ...rest, tempo: { bpm: 120, beatsPerBar: 4 }, ...options });
}

const wordsOf = (text: string) =>
  Uint32Array.from(text.split(":").filter(Boolean), (word) => Number.parseInt(word, 16));
