import { drumName, type MidiMessage, noteName, type Player } from "../../index.js";
import { DRUM_CHANNEL, instrumentName } from "../song-summary.js";
import { ChannelActivity } from "./channel-activity.js";
import { inChannelColour } from "./channel-colours.js";
import { styleOf } from "./terminal.js";
import { clockTime, fit, printable, progressBar } from "./text.js";

const LEVELS = "·▁▂▃▄▅▆▇█";
const CHANNELS = 16;
const METER_COLUMNS = 8;
const INSTRUMENT_COLUMNS = 24;
/** With fewer columns, or too few rows, all channels share one row of meters. */
const NARROWEST_WITH_ROWS = 48;
const WIDEST = 72;
const LONGEST_LYRIC_LINE = 500;

/** What `play` shows in a terminal. */
export class PlayView {
  readonly #title: string;
  readonly #keys: readonly string[];
  readonly #channels = Array.from({ length: CHANNELS }, () => new ChannelActivity());
  #lyrics: { previous: string; current: string } | undefined;

  /** Each of `keys` is a key, a colon and what it does. */
  constructor(title: string, keys: readonly string[]) {
    this.#title = printable(title);
    this.#keys = keys;
  }

  sent(message: MidiMessage, time: number): void {
    if ("channel" in message) this.#channels[message.channel]!.sent(message, time);
  }

  /** Karaoke files begin a line with a slash or a backslash; others end it with a line break. */
  sing(syllable: string): void {
    this.#lyrics ??= { previous: "", current: "" };
    const lyrics = this.#lyrics;
    for (const [index, part] of syllable.split(/^[/\\]|[\r\n]+/).entries()) {
      if (index > 0 && lyrics.current.trim() !== "") Object.assign(lyrics, { previous: lyrics.current, current: "" });
      lyrics.current = (lyrics.current + printable(part)).trimStart().slice(-LONGEST_LYRIC_LINE);
    }
  }

  forgetLyrics(): void {
    this.#lyrics &&= { previous: "", current: "" };
  }

  render(
    player: Pick<Player, "sequence" | "positionMs" | "state" | "speed">,
    now: number,
    columns: number,
    rows: number,
  ): string[] {
    const { bold, dim } = styleOf(process.stderr);
    const { sequence, positionMs, state, speed } = player;
    const { tempoMap, durationMs } = sequence;
    const tick = tempoMap.tickAtMs(positionMs);
    const { numerator, denominator } = tempoMap.timeSignatureAtTick(tick);
    const time = `${clockTime(positionMs)} / ${clockTime(durationMs)}`;
    const facts = [
      ...(state === "paused" ? ["paused"] : []),
      `bar ${tempoMap.barAtTick(tick).bar + 1}`,
      `${Number((tempoMap.bpmAtTick(tick) * speed).toFixed(1))} BPM${speed === 1 ? "" : ` (×${speed})`}`,
      `${numerator}/${denominator}`,
    ];

    const lyrics = this.#lyrics;
    const keys = this.#keys.join("   ");
    const head = [
      bold(this.#title),
      `${time} ${progressBar(positionMs / durationMs, Math.min(WIDEST, columns) - time.length - 1)}`,
      facts.join("   "),
    ];
    const foot = [
      ...(lyrics ? [dim(endOf(lyrics.previous, columns)), bold(endOf(lyrics.current, columns))] : []),
      ...(keys ? [dim(keys.length <= columns ? keys : this.#keys.map((key) => key.split(":")[0]).join("  "))] : []),
    ];
    const channelRows = this.#channelRows(now);
    const hasRoom = columns >= NARROWEST_WITH_ROWS && head.length + channelRows.length + foot.length <= rows;
    return [...head, ...(hasRoom ? channelRows : this.#meterRow(now, columns)), ...foot];
  }

  /** A row for each channel that has played: its instrument, a meter, and the notes that sound. */
  #channelRows(now: number): string[] {
    return this.#channels.flatMap((activity, channel) => {
      if (!activity.hasPlayed) return [];
      const instrument = fit(instrumentName(channel, activity.program), INSTRUMENT_COLUMNS).padEnd(INSTRUMENT_COLUMNS);
      const label = `${`${channel + 1}`.padStart(2)} ${instrument}`;
      const filled = Math.ceil(activity.levelAt(now) * METER_COLUMNS);
      if (filled === 0) return styleOf(process.stderr).dim(label.trimEnd());
      const meter = inChannelColour(process.stderr, channel, "■".repeat(filled).padEnd(METER_COLUMNS));
      const isDrums = channel === DRUM_CHANNEL;
      const notes = activity.notes.map((note) => (isDrums && drumName(note)) || noteName(note));
      return `${label} ${meter} ${notes.join(isDrums ? ", " : " ")}`;
    });
  }

  #meterRow(now: number, columns: number): string[] {
    const { dim, green } = styleOf(process.stderr);
    const cell = columns >= CHANNELS * 3 ? 3 : 1;
    const numbers = this.#channels.map((_, channel) => `${channel + 1}`.padStart(cell).slice(-cell));
    const meters = this.#channels.map((activity) => {
      const level = Math.ceil(activity.levelAt(now) * (LEVELS.length - 1));
      return (level === 0 ? dim : green)(LEVELS[level]!.padStart(cell));
    });
    return [meters.join(""), dim(numbers.join(""))];
  }
}

/** Of a line that is too long, the singer needs the end. */
function endOf(line: string, columns: number): string {
  const excess = Bun.stringWidth(line) - columns;
  return excess > 0 ? `…${Bun.sliceAnsi(line, excess + 2)}` : line;
}
