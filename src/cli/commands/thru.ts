import type { MessageType } from "../../index.js";
import { defineCommand, Failure, UsageError } from "../command.js";
import { defaultDestination, destinationFlag, quoted, sourceFlag } from "../endpoints.js";
import { backend, choice, type Flag, integer, number, pitch, repeated } from "../flags.js";
import { note } from "../terminal/print.js";

/** `note-on` and `note-off` always pass together, so they have one name here. */
const TYPES = {
  notes: "noteOn",
  "poly-pressure": "polyPressure",
  "control-change": "controlChange",
  "program-change": "programChange",
  "channel-pressure": "channelPressure",
  "pitch-bend": "pitchBend",
  sysex: "sysex",
  "quarter-frame": "quarterFrame",
  "song-position": "songPosition",
  "song-select": "songSelect",
  "tune-request": "tuneRequest",
  clock: "clock",
  start: "start",
  continue: "continue",
  stop: "stop",
  "active-sensing": "activeSensing",
  reset: "reset",
} as const satisfies Record<string, MessageType>;

const channelPair: Flag<readonly [from: number, to: number]> = {
  help: "Move one channel to another, as in 1:10",
  placeholder: "OLD:NEW",
  expected: "two channels from 1 to 16, as in 1:10",
  read(given) {
    const [, from, to] = /^(1[0-6]|[1-9]):(1[0-6]|[1-9])$/.exec(given) ?? [];
    return from === undefined ? undefined : [Number(from) - 1, Number(to) - 1];
  },
};

export const thru = defineCommand({
  name: "thru",
  operands: [],
  summary: "Pass messages from one port to another",
  details:
    "It runs until Ctrl-C, and then releases the notes that are held. Filters see a message as it arrives, " +
    "before it is transposed or moved to another channel.",
  flags: {
    from: repeated(sourceFlag),
    to: repeated(destinationFlag),
    type: repeated(choice(Object.keys(TYPES) as (keyof typeof TYPES)[], "Pass only this type of message")),
    channel: repeated(integer("CHANNEL", 1, 16, "Pass only this channel, and messages that have none")),
    group: repeated(integer("GROUP", 1, 16, "Pass only this MIDI 2.0 group")),
    lowest: pitch("Pass no note below this one, as in C4 or 60"),
    highest: pitch("Pass no note above this one"),
    transpose: integer("SEMITONES", -127, 127, "Shift the notes"),
    "to-channel": integer("CHANNEL", 1, 16, "Move everything to this channel"),
    "to-group": integer("GROUP", 1, 16, "Move everything to this MIDI 2.0 group"),
    remap: repeated(channelPair),
    "velocity-scale": number("X", 0, 127, "Multiply the velocity of each note"),
    "delay-ms": number("MS", 0, 60_000, "Pass everything on this much later"),
    backend,
  },
  examples: [
    "thru --from keystage --to fluid",
    "thru --from keystage --to bass --highest B3 --transpose -12 --to-channel 2",
    "thru --from drums --to sampler --type notes --remap 1:10 --velocity-scale 1.2",
  ],

  async run(flags, _, { openEngine, stopped }) {
    const { lowest = 0, highest = 127, "to-channel": toChannel, remap = [] } = flags;
    if (!flags.from) throw new UsageError("thru needs --from NAME. midiloom ports lists the sources.");
    if (lowest > highest) throw new UsageError("--lowest is above --highest, so no note would pass");
    if (toChannel && remap.length > 0) throw new UsageError("Give --to-channel or --remap, not both");
    if (new Map(remap).size < remap.length) throw new UsageError("--remap can move each channel to only one other");

    const midi = await openEngine(flags.backend);
    const connection = await midi.createThru({
      from: flags.from,
      to: flags.to ?? defaultDestination(midi),
      types: flags.type?.map((name) => TYPES[name]),
      channels: flags.channel?.map((channel) => channel - 1),
      groups: flags.group?.map((group) => group - 1),
      remapGroups: flags["to-group"] && flags["to-group"] - 1,
      noteRange: [lowest, highest],
      transpose: flags.transpose,
      remapChannels: toChannel ? toChannel - 1 : Object.fromEntries(remap),
      velocityScale: flags["velocity-scale"],
      delayMs: flags["delay-ms"],
    });
    const { promise: broken, reject } = Promise.withResolvers<void>();
    midi.on("error", ({ code }) => {
      if (code === "feedback-loop") reject(new Failure("Stopped. Turn off MIDI Thru or echo on the instrument."));
    });
    note(`Passing ${quoted(connection.sources)} to ${quoted(connection.destinations)}. Ctrl-C stops.`);
    await Promise.race([stopped, broken]);
  },
});
