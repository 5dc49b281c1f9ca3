import { badArgument, checkFinite, checkNumber } from "../check.js";
import { MidiError } from "../errors.js";
import { type MidiMessage, noteOff, noteOn } from "../message/message.js";
import type { ClockView } from "../time/musical-clock.js";
import { type NoteInit, warnOfIgnoredFields } from "./edit/note-init.js";
import { DEFAULT_RELEASE_VELOCITY, DEFAULT_VELOCITY } from "./notes.js";
import type { SequenceEvent } from "./sequence.js";

/** A message and the time at which to send it. */
export interface TimedMessage {
  readonly message: MidiMessage;
  readonly at: number;
}

const DEFAULT_MS_PER_BEAT = 500;

/**
 * A note as its note-on and note-off, or an event as its message, at the times that `clock` gives
 * their beats. A meta event gives none. With no clock, it starts now and lasts as at 120 BPM.
 *
 * @example for (const { message, at } of timedMessages(note, player.clock)) synth.send(message, { at });
 */
export function timedMessages(item: NoteInit | SequenceEvent, clock?: ClockView): TimedMessage[] {
  if (typeof item !== "object" || item === null) throw badArgument("What is to be timed", "a note or an event", item);
  if (clock && !clock.ready) throw new MidiError("invalid-argument", "The clock has no tempo yet: it is not ready");
  const beat = checkFinite("beat", item.beat ?? 0);
  const at = clock ? clock.timeAt(beat) : performance.now();
  if ("bytes" in item) {
    if (item.meta) return [];
    if (item.message) return [{ message: item.message, at }];
    throw new MidiError(
      "invalid-message",
      `The event at tick ${item.tick} is not one whole message; play its sequence`,
    );
  }
  warnOfIgnoredFields("timedMessages", item);
  const { note, channel = 0, velocity = DEFAULT_VELOCITY, releaseVelocity = DEFAULT_RELEASE_VELOCITY } = item;
  const beats = checkNumber("durationBeats", item.durationBeats, 0, Number.MAX_SAFE_INTEGER);
  const endsAt = clock ? clock.timeAt(beat + beats) : at + beats * DEFAULT_MS_PER_BEAT;
  return [
    { message: noteOn({ channel, note, velocity }), at },
    { message: noteOff({ channel, note, velocity: releaseVelocity }), at: endsAt },
  ];
}
