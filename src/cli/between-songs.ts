import { controlChange, type MidiMessage, pitchBend, programChange, rpn, type Sequence } from "../index.js";
import { DRUM_CHANNEL } from "./song-summary.js";

const BANK_SELECTS = [0, 32];
/** By a bank that shows a song to be for GM2 or XG: its bank of kits. Bank 0 would make the drums a piano there. */
const DRUM_BANKS = new Map([
  [120, 120],
  [121, 120],
  [126, 127],
  [127, 127],
]);
const DATA_ENTRY = 6;
const RESET_ALL_CONTROLLERS = 121;

/** General MIDI's first values of what Reset All Controllers leaves alone: volume, pan, tone and effects. */
const FIRST_VALUES = new Map([
  [7, 100],
  [10, 64],
  ...[71, 72, 73, 74, 75, 76, 77, 78].map((controller) => [controller, 64] as const),
  [91, 40],
  [93, 0],
]);

/** Pitch bend range, fine tuning and coarse tuning, by their registered numbers. */
const FIRST_PARAMETERS = [2 << 7, 8192, 8192];

/**
 * Takes back what a song has set, so that the next does not begin faded out or on the wrong instrument. A General
 * MIDI reset would also wipe what the musician has set up on the other channels.
 */
export function undoing(song: Sequence): MidiMessage[] {
  const changed = Array.from({ length: 16 }, () => new Set<number | "program" | "bend">());
  let drumBank = 0;
  for (const { message } of song.events()) {
    if (message?.type === "controlChange" && message.channel === DRUM_CHANNEL && message.controller === 0) {
      drumBank = DRUM_BANKS.get(message.value) ?? drumBank;
    }
    if (message?.type === "controlChange") changed[message.channel]!.add(message.controller);
    else if (message?.type === "programChange") changed[message.channel]!.add("program");
    else if (message?.type === "pitchBend") changed[message.channel]!.add("bend");
  }
  return changed.flatMap((what, channel) => {
    if (what.size === 0) return [];
    const set = (controller: number, value: number) => controlChange({ channel, controller, value });
    return [
      ...(what.has(DATA_ENTRY)
        ? FIRST_PARAMETERS.flatMap((value, parameter) => rpn({ channel, parameter, value }))
        : []),
      set(RESET_ALL_CONTROLLERS, 0),
      ...[...FIRST_VALUES].filter(([controller]) => what.has(controller)).map((first) => set(...first)),
      ...BANK_SELECTS.filter((controller) => what.has(controller)).map((controller) =>
        set(controller, channel === DRUM_CHANNEL && controller === 0 ? drumBank : 0),
      ),
      ...(what.has("program") ? [programChange({ channel, program: 0 })] : []),
      ...(what.has("bend") ? [pitchBend({ channel, value: 8192 })] : []),
    ];
  });
}
