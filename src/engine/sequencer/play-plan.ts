import { badArgument, checkChoice, checkInteger, checkNumber } from "../../check.js";
import { MidiError } from "../../errors.js";
import type { PlayerData } from "../../protocol/scheduler-api.js";
import { type Sequence, tableOf } from "../../sequence/sequence.js";
import { FRAME_RATES, type FrameRate } from "../../time/timecode.js";
import { entriesOf, warnOfUnknownKeys } from "../../unknown-keys.js";
import { warnOnce } from "../../warn.js";
import { listOf } from "../model/select.js";
import { abortedError, checkOptions, checkSignal, checkTime } from "../options.js";
import { insideOutput, type Output, type OutputInside } from "../output.js";
import type { Scope } from "../runtime/scope.js";
import { type FollowedInside, insideFollowed } from "./followed.js";
import type { FollowedClock } from "./followed-clock.js";
import type { FollowedTimecode } from "./followed-timecode.js";
import { type Loop, type Routing, songData } from "./song-data.js";

/** Options of `play`. */
export interface PlayOptions {
  /** When to start. Players given the same time line up. */
  readonly at?: number;
  /** Where to start. Programs, controllers and SysEx up to there are chased. */
  readonly fromMs?: number;
  /** Start only when `resume` is called. */
  readonly paused?: boolean;
  /** From 0.001 to 10,000; 1 is as written. */
  readonly speed?: number;
  /** `true` for ever, a number of passes, or a region. */
  readonly loop?: Loop;
  /** In semitones. Channels that are drums at the time are left alone. */
  readonly transpose?: number;
  /** Tracks that begin muted. */
  readonly mute?: readonly number[];
  /** Tracks that begin soloed. */
  readonly solo?: readonly number[];
  /** Other outputs for some tracks, by track number. */
  readonly tracks?: { readonly [track: number]: Output };
  /** Outputs for the sequence's port events, by port number or device name. */
  readonly ports?: { readonly [port: number | string]: Output } | readonly Output[];
  /** Where to send MIDI beat clock, with Start, Stop, Continue and Song Position. */
  readonly sendClock?: Output | readonly Output[];
  /** Where to send MIDI Time Code, and at what rate. */
  readonly sendTimecode?: { readonly output: Output; readonly frameRate: FrameRate };
  /** A leader that decides when it plays, where and how fast, in place of `at`, `fromMs` and `speed`. */
  readonly follow?: FollowedClock | FollowedTimecode;
  /** Aborting it stops the player. */
  readonly signal?: AbortSignal;
}

const PLAY_KEYS = {
  at: true,
  fromMs: true,
  paused: true,
  speed: true,
  loop: true,
  transpose: true,
  mute: true,
  solo: true,
  tracks: true,
  ports: true,
  sendClock: true,
  sendTimecode: true,
  follow: true,
  signal: true,
} as const;

/** The checked arguments of `play`. */
export interface PlayPlan {
  /** By route. The first is the main output. */
  readonly outputs: ReadonlyMap<Output, OutputInside>;
  readonly routing: Routing;
  readonly signal: AbortSignal | undefined;
  readonly followed: FollowedInside | undefined;
  readonly data: Omit<PlayerData, "timeline" | "endTicket">;
}

export function planPlay(scope: Scope, sequence: Sequence, output: Output, options: PlayOptions): PlayPlan {
  tableOf(sequence);
  const { tracks = {}, ports = {}, sendTimecode } = checkOptions("play", options, PLAY_KEYS);
  warnOfUnknownKeys("sendTimecode", sendTimecode || undefined, { output: true, frameRate: true });
  const signal = checkSignal(options.signal);
  if (signal?.aborted) throw abortedError("Playing", signal);
  const outputs = new Map([[output, insideOutput("The output", output, scope)]]);
  const routeOf = (name: string, other: Output): number =>
    [...outputs.set(other, insideOutput(name, other, scope)).keys()].indexOf(other);
  const routing = {
    tracks: new Map(
      entriesOf("tracks", tracks).map(([track, to]) => [checkTrack(Number(track)), routeOf(`tracks[${track}]`, to)]),
    ),
    ports: new Map(entriesOf("ports", ports).map(([port, to]) => [port, routeOf(`ports[${port}]`, to)])),
  };
  const clockRoutes = [...new Set(listOf(options.sendClock).map((to) => routeOf("sendClock", to)))];
  const timecode = sendTimecode && {
    route: routeOf("sendTimecode.output", sendTimecode.output),
    frameRate: checkChoice("sendTimecode.frameRate", sendTimecode.frameRate, FRAME_RATES),
  };
  const followed = options.follow === undefined ? undefined : insideFollowed("follow", options.follow, scope);
  const overruled = (["at", "fromMs", "speed"] as const).find((name) => options[name] !== undefined);
  if (followed && overruled) throw leaderDecides(overruled);
  const data = {
    song: songData(0, sequence, options.loop ?? false, routing),
    routes: [...outputs.values()].map((inside) => inside.targets()),
    at: checkTime(options.at),
    paused: checkChoice("paused", options.paused ?? false, [true, false]),
    fromMs: Math.min(sequence.durationMs, checkNumber("fromMs", options.fromMs ?? 0, 0, Infinity)),
    speed: checkSpeed(options.speed ?? 1),
    transpose: checkTranspose(options.transpose ?? 0),
    mix: { muted: checkTracks("mute", options.mute), soloed: checkTracks("solo", options.solo) },
    clockRoutes,
    timecode,
    follow: followed && { leader: followed.owner, offsetMs: followed.offsetMs },
  };
  if (data.paused && data.at !== undefined) warnOnce('play ignores "at" when it starts paused. Give it to resume.');
  warnOfMissingTracks(sequence, { mute: data.mix.muted, solo: data.mix.soloed, tracks: routing.tracks.keys() });
  return { outputs, routing, signal, followed, data };
}

/** Usually someone counted from 1. It is no error, since a sequence that is queued later may have the track. */
function warnOfMissingTracks({ trackCount }: Sequence, options: Record<string, Iterable<number>>): void {
  for (const [name, tracks] of Object.entries(options)) {
    if ([...tracks].some((track) => track >= trackCount)) {
      warnOnce(`"${name}" names a track that the sequence does not have. Tracks count from 0.`);
    }
  }
}

export function leaderDecides(what: string): MidiError {
  return new MidiError("invalid-argument", `A player that follows takes no ${what}: its leader decides that`);
}

export function checkSpeed(speed: unknown): number {
  return checkNumber("speed", speed, 0.001, 10_000);
}

export function checkTranspose(semitones: unknown): number {
  return checkInteger("transpose", semitones, -127, 127);
}

/** A queued sequence may have more tracks than the one that is playing, so any track number is taken. */
export function checkTrack(track: unknown): number {
  return checkInteger("A track", track, 0, 0xffff);
}

function checkTracks(name: string, tracks: readonly number[] = []): Set<number> {
  if (!Array.isArray(tracks)) throw badArgument(name, "an array of track numbers", tracks);
  return new Set(tracks.map(checkTrack));
}
