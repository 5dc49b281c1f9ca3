import type { MidiMessage, Player } from "../..";
import { styleOf } from "./terminal";
import { clockTime, printable, progressBar } from "./text";

const LEVELS = "·▁▂▃▄▅▆▇█";
const CHANNELS = 16;
/** How long the meter of a note at full velocity takes to fall. */
const FALL_MS = 600;
const WIDEST = 72;
const LONGEST_LYRIC_LINE = 500;

/** What `play` shows in a terminal. */
export class PlayView {
  readonly #title: string;
  readonly #hasKeys: boolean;
  /** For each channel, when its meter will be down again. */
  readonly #quietAt = new Array<number>(CHANNELS).fill(0);
  #lyrics: { previous: string; current: string } | undefined;

  constructor(title: string, hasKeys: boolean) {
    this.#title = printable(title);
    this.#hasKeys = hasKeys;
  }

  sent(message: MidiMessage, time: number): void {
    if (message.type !== "noteOn") return;
    const { channel, velocity } = message;
    this.#quietAt[channel] = Math.max(this.#quietAt[channel]!, time + (velocity / 127) * FALL_MS);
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

  render(player: Pick<Player, "sequence" | "positionMs" | "state" | "speed">, now: number, columns: number): string[] {
    const { bold, dim, green } = styleOf(process.stderr);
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

    const cell = columns >= CHANNELS * 3 ? 3 : 1;
    const numbers = this.#quietAt.map((_, channel) => `${channel + 1}`.padStart(cell).slice(-cell));
    const meters = this.#quietAt.map((quietAt) => {
      const level = Math.ceil(Math.min(1, Math.max(0, (quietAt - now) / FALL_MS)) * (LEVELS.length - 1));
      return (level === 0 ? dim : green)(LEVELS[level]!.padStart(cell));
    });
    const lyrics = this.#lyrics;
    const keys = columns >= 44 ? "space pause   ← → seek   home start   q quit" : "space  ← →  home  q";
    return [
      bold(this.#title),
      `${time} ${progressBar(positionMs / durationMs, Math.min(WIDEST, columns) - time.length - 1)}`,
      facts.join("   "),
      meters.join(""),
      dim(numbers.join("")),
      ...(lyrics ? [dim(endOf(lyrics.previous, columns)), bold(endOf(lyrics.current, columns))] : []),
      ...(this.#hasKeys ? [dim(keys)] : []),
    ];
  }
}

/** Of a line that is too long, the singer needs the end. */
function endOf(line: string, columns: number): string {
  const excess = Bun.stringWidth(line) - columns;
  return excess > 0 ? `…${Bun.sliceAnsi(line, excess + 2)}` : line;
}
