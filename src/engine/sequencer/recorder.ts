import { badArgument, checkInteger, checkNumber } from "../../check.js";
import { MidiError } from "../../errors.js";
import { noteOff, noteOn } from "../../message/message.js";
import type { Sequence } from "../../sequence/sequence.js";
import { sequenceFromTake } from "../../sequence/take/take.js";
import { warnOfUnknownKeys } from "../../unknown-keys.js";
import { warn } from "../../warn.js";
import { type Input, insideInput, nodesOfInput } from "../input.js";
import { listOf } from "../model/select.js";
import { checkOptions } from "../options.js";
import { insideOutput, type Output } from "../output.js";
import { Closable } from "../runtime/closable.js";
import type { Core } from "../runtime/core.js";
import { Phase, type Scope } from "../runtime/scope.js";
import { checkBpm } from "./beat-clock-handle.js";
import { backingOf, type Player } from "./player-handle.js";
import { RecordedMessages } from "./recorded-messages.js";
import { checkBackupFile, TakeBackup } from "./take-backup.js";
import { TakeClock } from "./take-clock.js";

/** General MIDI's high and low wood blocks. */
const CLICK = { channel: 9, accent: 76, plain: 77, lengthMs: 30 } as const;
const COUNT_IN_NOTICE_MS = 50;

/** Options of `record`. */
export interface RecordOptions {
  /**
   * Record along with this player: the take gets its positions, tempo and time signatures. If it loops, each pass adds
   * to the same bars, and the take is as long as the loop.
   */
  readonly against?: Player;
  /** The take's tempo when there is no player; 120 by default. */
  readonly bpm?: number;
  /** The take's bar length when there is no player; 4 by default. */
  readonly beatsPerBar?: number;
  /** Clicks before the take begins, by default for one bar. The player waits for them, then goes on. */
  readonly countIn?: { readonly output: Output; readonly beats?: number };
  /** Moves each note, with its own expression, to this grid: 0.25 is sixteenth notes. */
  readonly quantizeBeats?: number;
  /**
   * Keeps what is played in this new `.mid` or `.midi2` file too, so that a crash or a power cut loses less than a
   * second. Delete it once you have saved the take.
   */
  readonly backupFile?: string;
}

/** A take in progress. Get one from `record`. */
export class Recorder extends Closable {
  /** When the take begins, after any count-in. */
  readonly startTime: number;
  readonly #core: Core;
  readonly #recorded: RecordedMessages;
  readonly #finish: (endTime: number) => Sequence;
  readonly #ended = new AbortController();
  #endTime = Infinity;
  #take: Sequence | undefined;

  constructor(scope: Scope, inputs: readonly Input[], startTime: number, options: RecordOptions) {
    super("recorder", scope, Phase.playing);
    const { against, bpm = 120, beatsPerBar = 4, quantizeBeats, backupFile } = options;
    const { report } = scope.core.notifier;
    const recorded = new RecordedMessages(new TakeClock(startTime, backingOf(against)), report);
    this.startTime = startTime;
    this.#core = scope.core;
    this.#recorded = recorded;
    this.#finish = (endTime) => {
      const { events, ...heard } = recorded.finish(endTime);
      return sequenceFromTake(events, { ...heard, tempo: against?.sequence ?? { bpm, beatsPerBar }, quantizeBeats });
    };
    for (const input of inputs) {
      const unsubscribe = insideInput("The input", input, scope).onArrival((event) => {
        if (event.time > this.#endTime) return;
        if ("words" in event) recorded.addPacket(event.source, event.time, event.words);
        else recorded.addBytes(event.source, event.time, event.bytes);
      });
      this.#ended.signal.addEventListener("abort", unsubscribe);
    }
    if (backupFile !== undefined) {
      const backup = new TakeBackup(recorded, { path: backupFile, bpm, startTime, report });
      this.#ended.signal.addEventListener("abort", () => backup.close());
    }
    if (options.countIn) playCountIn(options.countIn.output, countInOf(options), startTime, this.#ended.signal);
  }

  /** Messages recorded so far. */
  get eventCount(): number {
    return this.#recorded.count;
  }

  /** Gives the take, with a track for each source and its held notes closed. It works after the engine has closed too. */
  async stop(): Promise<Sequence> {
    await this.close();
    this.#take ??= this.#finish(this.#endTime);
    return this.#take;
  }

  protected async dispose(): Promise<void> {
    this.#endTime = performance.now();
    await this.#core.flush();
    this.#ended.abort();
  }
}

export async function record(scope: Scope, from: Input | readonly Input[], options: RecordOptions): Promise<Recorder> {
  scope.checkOpen();
  const inputs = [...new Set(listOf(from))];
  const { against, countIn, quantizeBeats } = checkOptions("record", options, {
    against: true,
    bpm: true,
    beatsPerBar: true,
    countIn: true,
    quantizeBeats: true,
    backupFile: true,
  });
  warnOfUnknownKeys("countIn", countIn, { output: true, beats: true });
  if (against && (options.bpm ?? options.beatsPerBar) !== undefined) {
    warn("record ignores bpm and beatsPerBar when it records against a player, whose tempo and bars the take gets");
  }
  if (inputs.length === 0) throw new MidiError("invalid-argument", "record needs at least one input");
  for (const input of inputs) nodesOfInput("The input", input, scope);
  if (against !== undefined && !backingOf(against)) throw badArgument("against", "a player", against);
  if (against?.closed) throw new MidiError("closed", "The player to record against has ended");
  if (quantizeBeats !== undefined) checkNumber("quantizeBeats", quantizeBeats, 1 / 960, 64);
  checkBpm(options.bpm ?? 120);
  checkInteger("beatsPerBar", options.beatsPerBar ?? 4, 1, 255);
  if (options.backupFile !== undefined) checkBackupFile(options.backupFile);
  if (!countIn) return new Recorder(scope, inputs, performance.now(), options);

  const checkPorts = (): void => {
    scope.checkOpen();
    for (const input of inputs) nodesOfInput("The input", input, scope);
    if (insideOutput("countIn.output", countIn.output, scope).nodes().length > 0) return;
    throw new MidiError("not-connected", "countIn.output has no destination; connect one first");
  };
  checkPorts();
  checkInteger("countIn.beats", countIn.beats ?? 1, 1, 64);
  await against?.pause();
  checkPorts();
  const { beats, beatMs } = countInOf(options);
  const startTime = performance.now() + COUNT_IN_NOTICE_MS + Math.max(0, countIn.output.latencyMs) + beats * beatMs;
  const recorder = new Recorder(scope, inputs, startTime, options);
  await against?.resume({ at: startTime });
  return recorder;
}

interface CountIn {
  readonly beats: number;
  readonly beatsPerBar: number;
  readonly beatMs: number;
}

/** Against a player, it counts in the time signature's own unit, at the tempo where the player stands. */
function countInOf({ against, countIn, bpm = 120, beatsPerBar = 4 }: RecordOptions): CountIn {
  if (!against) return { beats: countIn?.beats ?? beatsPerBar, beatsPerBar, beatMs: 60_000 / bpm };
  const map = against.sequence.tempoMap;
  const tick = map.tickAtMs(against.positionMs);
  const { numerator, denominator } = map.timeSignatureAtTick(tick);
  const beatMs = (60_000 / (map.bpmAtTick(tick) * against.speed)) * (4 / denominator);
  return { beats: countIn?.beats ?? numerator, beatsPerBar: numerator, beatMs };
}

function playCountIn(
  output: Output,
  { beats, beatsPerBar, beatMs }: CountIn,
  startTime: number,
  signal: AbortSignal,
): void {
  for (let left = beats; left > 0; left--) {
    const click = { channel: CLICK.channel, note: left % beatsPerBar === 0 ? CLICK.accent : CLICK.plain };
    const at = startTime - left * beatMs;
    output.send(noteOn({ ...click, velocity: 110 }), { at, signal });
    output.send(noteOff(click), { at: at + Math.min(CLICK.lengthMs, beatMs / 2), signal });
  }
}
