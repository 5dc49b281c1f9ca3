import { badArgument, checkFinite, checkInteger, checkNumber } from "../../../check.js";
import {
  channelPressure,
  checkFields,
  controlChange,
  type MidiMessage,
  noteOff,
  noteOn,
  pitchBend,
} from "../../message.js";
import { ChannelAllotment } from "./allotment.js";
import { bendFor, DEFAULT_TIMBRE, type MpeZone, setUpZone, TIMBRE_CONTROLLER, zoneFrom } from "./zone.js";

interface Timing {
  /** A time on the engine's clock. Without one, now. */
  readonly at?: number;
}

interface Expression {
  /** In semitones, where 60 is middle C. It stops at the end of the zone's `bendRange`. */
  readonly pitch?: number;
  /** 0-127. */
  readonly pressure?: number;
  /** 0-127, at rest on 64. */
  readonly timbre?: number;
}

/** A note that an `MpeWriter` has started. Once it is ended, its methods do nothing. */
export interface MpeVoice {
  /** The member channel that it was given. */
  readonly channel: number;
  /** Moves the note. What is left out stays as it is. */
  change(expression: Expression & Timing): void;
  /** Lets the note go. The release velocity defaults to 64. */
  end(options?: { readonly velocity?: number } & Timing): void;
}

const EXPRESSION_KEYS = { pitch: true, pressure: true, timbre: true, at: true } as const;

/**
 * Plays notes that each have their own pitch, pressure and timbre on an MPE synth, and finds each a channel.
 *
 * @example
 * const voice = new MpeWriter(output).start({ pitch: 60, velocity: 100 });
 * voice.change({ pitch: 62.5, pressure: 90, at: midi.now() + 250 });
 * voice.end({ at: midi.now() + 500 });
 */
export class MpeWriter {
  readonly zone: MpeZone;
  readonly #send: (messages: readonly MidiMessage[], at: number | undefined) => void;
  readonly #channels: ChannelAllotment;

  /** Sends the messages that set up the zone at once. `output` is an `Output`, or anything that sends as one does. */
  constructor(output: { send(messages: readonly MidiMessage[], options: Timing): void }, zone: Partial<MpeZone> = {}) {
    if (typeof output?.send !== "function") throw badArgument("output", "an output", output);
    this.zone = zoneFrom(zone);
    this.#send = (messages, at) => output.send(messages, at === undefined ? {} : { at });
    this.#channels = new ChannelAllotment(this.zone);
    this.#send(setUpZone(this.zone), undefined);
  }

  /** Starts a note on the key nearest to `pitch`, bent the rest of the way. */
  start(fields: { readonly pitch: number; readonly velocity: number } & Expression & Timing): MpeVoice {
    checkFields("MpeWriter.start", fields, { ...EXPRESSION_KEYS, velocity: true });
    const { pitch, pressure = 0, timbre = DEFAULT_TIMBRE, at } = fields;
    const note = Math.round(checkNumber("pitch", pitch, 0, 127));
    const velocity = checkInteger("velocity", fields.velocity, 1, 127);
    const channel = this.#channels.take(note, timeOf(at));
    try {
      const controls = this.#controls(channel, note, { pitch, pressure, timbre });
      this.#send([...controls, noteOn({ channel, note, velocity })], at);
    } catch (thrown) {
      this.#channels.giveBack(channel, -Infinity);
      throw thrown;
    }
    return this.#voice(channel, note, timeOf(at));
  }

  #voice(channel: number, note: number, startsAt: number): MpeVoice {
    let isEnded = false;
    // What overtook a start that still waits would move another note, or leave this one stuck.
    const notBeforeStart = (at: number | undefined) => (timeOf(at) < startsAt ? startsAt : at);
    return {
      channel,
      change: (expression) => {
        checkFields("MpeVoice.change", expression, EXPRESSION_KEYS);
        if (!isEnded) this.#send(this.#controls(channel, note, expression), notBeforeStart(expression.at));
      },
      end: (options = {}) => {
        checkFields("MpeVoice.end", options, { velocity: true, at: true });
        if (isEnded) return;
        const at = notBeforeStart(options.at);
        this.#send([noteOff({ channel, note, velocity: options.velocity })], at);
        this.#channels.giveBack(channel, timeOf(at));
        isEnded = true;
      },
    };
  }

  #controls(channel: number, note: number, { pitch, pressure, timbre }: Expression): MidiMessage[] {
    const messages: MidiMessage[] = [];
    if (pitch !== undefined) {
      messages.push(pitchBend({ channel, value: bendFor(this.zone, checkFinite("pitch", pitch) - note) }));
    }
    if (timbre !== undefined) {
      messages.push(controlChange({ channel, controller: TIMBRE_CONTROLLER, value: level("timbre", timbre) }));
    }
    if (pressure !== undefined) messages.push(channelPressure({ channel, pressure: level("pressure", pressure) }));
    return messages;
  }
}

function timeOf(at: number | undefined): number {
  return Math.max(performance.now(), at === undefined ? 0 : checkFinite("at", at));
}

/** Rounded, as curves and sensors give fractions. */
function level(name: string, value: number): number {
  return Math.round(checkNumber(name, value, 0, 127));
}
