import { basename } from "node:path";
import {
  type Engine,
  formatTimecode,
  type Output,
  type Player,
  type PlayOptions,
  readMidiFile,
  type Sequence,
} from "../../index.js";
import { undoing } from "../between-songs.js";
import { type Context, defineCommand, Failure, UsageError } from "../command.js";
import { defaultDestination, destinationFlag, openSources, quoted, sourceFlag } from "../endpoints.js";
import { warnOfDamage } from "../files.js";
import { backend, type FlagValues, integer, json, number, position, repeated, textEncoding, toggle } from "../flags.js";
import { canReadKeys, readKeys } from "../terminal/keys.js";
import { canShowLive, showLive } from "../terminal/live-area.js";
import { PlayView } from "../terminal/play-view.js";
import { note, printJson } from "../terminal/print.js";
import { clockTime, counted } from "../terminal/text.js";

const SEEK_MS = 5000;

const SEEK_KEYS = ["← →: seek", "home: start"];

const playFlags = {
  to: destinationFlag,
  from: position("Start the first file here, as in 90 or 1:30"),
  speed: number("X", 0.001, 10_000, "Play this many times as fast"),
  loop: toggle("Repeat the file, or all the files, until stopped"),
  transpose: integer("SEMITONES", -127, 127, "Shift all but the drums"),
  mute: repeated(integer("TRACK", 1, 65_535, "Leave out this track, counted from 1 as info lists them")),
  solo: repeated(integer("TRACK", 1, 65_535, "Play only this track")),
  mpe: toggle("Play MIDI 2.0 notes as MPE, with their own bend, pressure and timbre"),
  follow: { ...sourceFlag, help: "Start, stop and keep time with the beat clock from this source" },
  timecode: toggle("With --follow: follow MIDI Time Code instead"),
  offset: position("With --timecode: the time code at which the file begins, as in 1:00:00"),
  encoding: textEncoding,
  json: { ...json, help: "After each file, print how it went as a line of JSON" },
  backend,
};

type PlayFlags = FlagValues<typeof playFlags>;

type Pace = Pick<PlayOptions, "fromMs" | "speed" | "follow">;

interface Song {
  readonly title: string;
  readonly sequence: Sequence;
  /** Such as "2 of 5", where there are several. */
  readonly place: string | undefined;
}

export const play = defineCommand({
  name: "play",
  operands: ["FILE..."],
  summary: "Play MIDI files, one after another",
  details:
    "Without --to it plays to the first synth that it finds. In a terminal, space pauses, the left and right arrows " +
    "seek, Home goes back to the start, n goes to the next file, and q quits.",
  flags: playFlags,
  examples: [
    "play song.mid",
    "play song.mid --to fluid --from 1:30 --speed 0.8",
    "play song.kar --mute 4 --transpose -2",
    "play intro.mid set/*.mid --loop",
    "play bass.mid --follow digitakt --loop",
  ],

  async run(flags, files, context) {
    checkFollowing(flags, files);
    // All are read first, so that a bad one does not come to light in the middle of a set.
    const songs = await readSongs(files, flags);
    const midi = await context.openEngine(flags.backend);
    const output = await midi.openOutput(flags.to ?? defaultDestination(midi), { mpe: flags.mpe ?? false });
    const leader = flags.follow === undefined ? undefined : await openLeader(midi, flags.follow, flags);

    let fromMs = flags.from ?? 0;
    for (let turn = 0; ; turn++) {
      const song = songs[turn % songs.length]!;
      const outcome = await playSong(song, leader ?? { fromMs, speed: flags.speed }, midi, output, flags, context);
      context.signal.throwIfAborted();
      if (outcome === "quit" || (turn === songs.length - 1 && !(flags.loop && song.place))) break;
      output.send(undoing(song.sequence));
      // What does not arrive is counted, and fails the command at its end.
      await output.drain().catch(() => {});
      fromMs = 0;
    }
    const { undelivered } = midi.stats();
    if (undelivered > 0)
      throw new Failure(`${counted(undelivered, "message")} did not reach ${quoted(output.destinations)}`);
  },
});

function checkFollowing({ follow, timecode, offset, from, speed }: PlayFlags, files: readonly string[]): void {
  if (offset !== undefined && !timecode) throw new UsageError("--offset needs --timecode");
  if (follow === undefined) {
    if (timecode) throw new UsageError("--timecode needs --follow");
  } else if (from !== undefined || speed !== undefined) {
    throw new UsageError("With --follow the leader decides the position and the speed: leave out --from and --speed");
  } else if (files.length > 1) {
    throw new UsageError("--follow takes one file");
  }
}

async function openLeader(midi: Engine, source: string, { timecode, offset }: PlayFlags): Promise<Pace> {
  const { input, description } = await openSources(midi, { from: [source] });
  if (timecode) {
    const follow = midi.followTimecode(input, { offsetMs: offset });
    follow.on("locked", (event) => note(`${description} runs from ${formatTimecode(event.timecode)}.`));
    follow.on("lost", (event) => note(`${description} stopped at ${formatTimecode(event.timecode)}.`));
    return { follow };
  }
  const follow = midi.followClock(input);
  follow.on("locked", () => note(`${description} is at ${follow.clock.bpm.toFixed(1)} BPM.`));
  follow.on("lost", () => note(`The clock from ${description} has ceased.`));
  return { follow };
}

async function readSongs(files: readonly string[], flags: PlayFlags): Promise<Song[]> {
  const { encoding, from = 0, mute = [], solo = [] } = flags;
  const songs: Song[] = [];
  for (const [index, file] of files.entries()) {
    const sequence = await readMidiFile(file, { encoding });
    const { title, trackCount, durationMs } = sequence;
    const place = files.length > 1 ? `${index + 1} of ${files.length}` : undefined;
    const missing = [...mute, ...solo].find((track) => track > trackCount);
    if (missing) throw new Failure(`There is no track ${missing}: ${file} has ${counted(trackCount, "track")}`);
    if (index === 0 && from > durationMs) {
      throw new Failure(`--from is past the end, which is at ${clockTime(durationMs, 3)}`);
    }
    warnOfDamage(sequence, place && file);
    songs.push({ title: title?.trim() || basename(file), sequence, place });
  }
  return songs;
}

async function playSong(
  { title, sequence, place }: Song,
  pace: Pace,
  midi: Engine,
  output: Output,
  flags: PlayFlags,
  { signal, stopper }: Context,
): Promise<"quit" | "next"> {
  const { transpose } = flags;
  const [mute, solo] = [flags.mute, flags.solo].map((tracks) => tracks?.map((track) => track - 1));
  const hints = ["space: pause", ...(pace.follow ? [] : SEEK_KEYS), ...(place ? ["n: next"] : []), "q: quit"];
  const keys = canReadKeys() ? hints : [];
  const view = canShowLive() ? new PlayView(place ? `${title} (${place})` : title, keys) : undefined;
  const stopListening = view && midi.on("sent", ({ message, time }) => view.sent(message, time));
  const before = midi.stats();
  const loop = flags.loop && !place;
  const player = await midi.play(sequence, output, { ...pace, loop, transpose, mute, solo, signal });
  player.on("lyric", ({ text }) => view?.sing(text));
  player.on("loop", () => view?.forgetLyrics());

  note(`Playing "${title}" (${clockTime(sequence.durationMs)}) to ${quoted(output.destinations)}.`);
  if (pace.follow) note(`Waiting for the leader's ${flags.timecode ? "time code" : "Start or Continue"}.`);
  let outcome: "quit" | "next" = "next";
  const quit = () => {
    outcome = "quit";
    return player.stop();
  };
  {
    const actions = {
      space: () => (player.state === "paused" ? player.resume() : player.pause()),
      q: quit,
      ...(!pace.follow && seekActions(player, view)),
      ...(place && { n: () => player.stop() }),
    };
    using _keys = readKeys(actions, stopper, () => player.pause());
    using _view = showLive((columns, rows) => view?.render(player, midi.now(), columns, rows) ?? []);
    await player.finished;
  }
  stopListening?.();

  if (flags.json) {
    const { lateness, ...after } = midi.stats();
    const [written, undelivered] = [after.written - before.written, after.undelivered - before.undelivered];
    const { state, positionMs } = player;
    const destination = output.destinations[0]!.displayName;
    await printJson({ title, destination, state, positionMs, written, undelivered, lateness });
  }
  return outcome;
}

function seekActions(player: Player, view: PlayView | undefined): Record<string, () => unknown> {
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
    left: () => seek((headedMs ?? player.positionMs) - SEEK_MS),
    right: () => seek((headedMs ?? player.positionMs) + SEEK_MS),
    home: () => seek(0),
  };
}
