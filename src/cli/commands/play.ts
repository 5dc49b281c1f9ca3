import { basename } from "node:path";
import { type Player, readMidiFile, type Sequence } from "../..";
import { defineCommand, Failure } from "../command";
import { defaultDestination, destinationFlag, quoted } from "../endpoints";
import { warnOfDamage } from "../files";
import { backend, integer, json, number, position, repeated, textEncoding, toggle } from "../flags";
import { canReadKeys, readKeys } from "../terminal/keys";
import { canShowLive, showLive } from "../terminal/live-area";
import { PlayView } from "../terminal/play-view";
import { note, printJson } from "../terminal/print";
import { clockTime, counted } from "../terminal/text";

const SEEK_MS = 5000;

export const play = defineCommand({
  name: "play",
  operands: ["FILE"],
  summary: "Play a MIDI file",
  details:
    "Without --to it plays to the first real destination. In a terminal, space pauses, the left and right arrows " +
    "seek, Home goes back to the start, and q quits.",
  flags: {
    to: destinationFlag,
    from: position("Start here, as in 90 or 1:30"),
    speed: number("X", 0.001, 10_000, "Play this many times as fast"),
    loop: toggle("Repeat until stopped"),
    transpose: integer("SEMITONES", -127, 127, "Shift all but the drums"),
    mute: repeated(integer("TRACK", 1, 65_535, "Leave out this track, counted from 1")),
    solo: repeated(integer("TRACK", 1, 65_535, "Play only this track")),
    encoding: textEncoding,
    json: { ...json, help: "At the end, print how it went as JSON" },
    backend,
  },
  examples: [
    "play song.mid",
    "play song.mid --to fluid --from 1:30 --speed 0.8",
    "play song.kar --mute 4 --transpose -2",
  ],

  async run(flags, [file], { openEngine, signal, stopper }) {
    const song = await readMidiFile(file!, { encoding: flags.encoding });
    const { from: fromMs = 0, speed, loop, transpose } = flags;
    const [mute, solo] = [trackIndexes(song, flags.mute), trackIndexes(song, flags.solo)];
    if (fromMs > song.durationMs)
      throw new Failure(`--from is past the end, which is at ${clockTime(song.durationMs, 3)}`);
    warnOfDamage(song);

    const midi = await openEngine(flags.backend);
    const output = await midi.openOutput(flags.to ?? defaultDestination(midi));
    const title = song.title ?? basename(file!);
    const view = canShowLive() ? new PlayView(title, canReadKeys()) : undefined;
    if (view) midi.on("sent", ({ message, time }) => view.sent(message, time));
    const player = await midi.play(song, output, { fromMs, speed, loop, transpose, mute, solo, signal });
    player.on("lyric", ({ text }) => view?.sing(text));
    player.on("loop", () => view?.forgetLyrics());

    note(`Playing "${title}" (${clockTime(song.durationMs)}) to ${quoted(output.destinations)}.`);
    {
      using _keys = readKeys(keyActions(player, view), stopper, () => player.pause());
      using _view = showLive((columns) => view?.render(player, midi.now(), columns) ?? []);
      await player.finished;
    }

    const { lateness, written, undelivered } = midi.stats();
    const { state, positionMs } = player;
    const destination = output.destinations[0]!.displayName;
    if (flags.json) await printJson({ title, destination, state, positionMs, written, undelivered, lateness });
    signal.throwIfAborted();
    if (undelivered > 0) throw new Failure(`${counted(undelivered, "message")} did not reach "${destination}"`);
  },
});

function trackIndexes({ trackCount }: Sequence, tracks: readonly number[] = []): number[] {
  const missing = tracks.find((track) => track > trackCount);
  if (missing) throw new Failure(`There is no track ${missing}: the file has ${counted(trackCount, "track")}`);
  return tracks.map((track) => track - 1);
}

function keyActions(player: Player, view: PlayView | undefined): Record<string, () => unknown> {
  /** A key that repeats is faster than a seek, and must go on from where the last one was headed. */
  let headedMs: number | undefined;
  const seek = (toMs: number): void => {
    const targetMs = Math.max(0, Math.min(player.sequence.durationMs, toMs));
    const arrived = (): void => {
      if (headedMs === targetMs) headedMs = undefined;
    };
    headedMs = targetMs;
    view?.forgetLyrics();
    player.seek(targetMs).then(arrived, arrived);
  };
  return {
    space: () => (player.state === "paused" ? player.resume() : player.pause()),
    left: () => seek((headedMs ?? player.positionMs) - SEEK_MS),
    right: () => seek((headedMs ?? player.positionMs) + SEEK_MS),
    home: () => seek(0),
    q: () => player.stop(),
  };
}
