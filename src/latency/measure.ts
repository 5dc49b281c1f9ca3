import { badArgument, checkFunction, checkInteger, checkNumber, checkSignal } from "../check.js";
import type { Client, Endpoint, Input, Output } from "../engine/index.js";
import { abortedError, checkOptions } from "../engine/options.js";
import { MidiError } from "../errors.js";
import { decodeProbe, drawRun, encodeProbe, probeOffsetMs } from "./probe.js";
import { type LatencyReport, Tally } from "./tally.js";

/** Options of `measureLatency`. */
export interface LatencyOptions {
  /** How many probes to send: 500 by default, 100,000 at most. */
  readonly count?: number | undefined;
  /** From one probe to the next: 10 by default, 1 at least. A DIN cable needs 2.56 ms for each. */
  readonly intervalMs?: number | undefined;
  /** A probe that takes longer counts as lost. 1,000 by default. */
  readonly timeoutMs?: number | undefined;
  /** Aborting it withdraws the remaining probes, and rejects with `aborted`. */
  readonly signal?: AbortSignal | undefined;
  /** Called as each probe is written or comes back. */
  readonly onProgress?: (progress: {
    readonly sent: number;
    readonly received: number;
    readonly count: number;
  }) => void;
}

/** Time to queue the probes before the first is due. */
const NOTICE_MS = 20;
/** If this many probes in a row are lost from the start, there is no loop to measure. */
const HOPELESS_PROBES = 20;

/**
 * Measures the round trip from an output of `midi` to an input: a cable, a through port or Loopback. The MIDI worker
 * stamps both the write and the return, so a busy main thread changes nothing. The probes are SysEx messages of eight
 * bytes that instruments ignore, and other traffic may go on. If none comes back, it rejects with `not-connected`.
 *
 * @example
 * const { p50Ms, jitterMs } = await measureLatency(midi, await midi.openOutput("UM-ONE"), await midi.openInput("UM-ONE"));
 */
export async function measureLatency(
  midi: Client,
  output: Output,
  input: Input,
  options: LatencyOptions = {},
): Promise<LatencyReport> {
  if (typeof midi?.openOutput !== "function") throw badArgument("The first argument", "an engine or a client", midi);
  if (typeof output?.drain !== "function") throw badArgument("The second argument", "an output", output);
  if (!Array.isArray(input?.sources)) throw badArgument("The third argument", "an input", input);
  const { count, intervalMs, timeoutMs, signal, onProgress } = settingsFrom(options);
  if (signal?.aborted) throw abortedError("Measuring", signal);

  const run = drawRun();
  const tally = new Tally(count, timeoutMs);
  const queued = new AbortController();
  const ended = Promise.withResolvers<void>();
  // No timer ends the wait for stragglers, since after a busy spell it could fire before their returns are read.
  // One more probe is sent instead, and news of its write comes behind all that arrived before it.
  const closingIndex = count;
  let closing = false;

  const send = (index: number, at: number): void =>
    output.send(encodeProbe(run, index), { at: at + output.latencyMs, signal: queued.signal });
  const progress = (): void => {
    if (tally.sent === count && tally.returned === count) ended.resolve();
    onProgress?.({ sent: tally.sent, received: tally.returned, count });
  };
  const onWrite = (index: number, time: number): void => {
    const hopeless = tally.returned === 0 && time > tally.deadlineOf(HOPELESS_PROBES - 1);
    if (index === closingIndex || hopeless || input.closed) ended.resolve();
    if (index >= closingIndex) return;
    tally.wrote(index, time);
    if (tally.sent === count && !closing && !output.closed) {
      closing = true;
      send(closingIndex, tally.deadlineOf(count - 1));
    }
    progress();
  };
  const onReturn = (index: number, time: number): void => {
    tally.heard(index, time);
    progress();
  };
  const forProbes =
    (handle: (index: number, time: number) => void) =>
    ({ bytes, time }: { readonly bytes: Uint8Array; readonly time: number }): void => {
      const index = decodeProbe(run, bytes);
      if (index !== undefined) handle(index, time);
    };

  using cleanup = new DisposableStack();
  cleanup.defer(() => queued.abort());
  cleanup.defer(input.on("message", forProbes(onReturn)));
  cleanup.defer(midi.on("sent", forProbes(onWrite)));
  signal?.addEventListener("abort", () => ended.resolve(), { signal: queued.signal });

  const start = midi.now() + NOTICE_MS + count / 200;
  for (let index = 0; index < count; index++) send(index, start + probeOffsetMs(index, intervalMs));
  // Draining tells of probes that will never be written. The second covers the closing probe.
  await Promise.race([ended.promise, output.drain().then(() => output.drain())]);

  if (signal?.aborted) throw abortedError("Measuring", signal);
  if (input.closed || output.closed) throw new MidiError("closed", "A port was closed while measuring");
  const gaveUp = tally.returned === 0 && tally.sent >= HOPELESS_PROBES;
  if (tally.sent < count && !gaveUp) throw new MidiError("aborted", "The probes were withdrawn from the output");
  const report = tally.report();
  if (report) return report;
  throw new MidiError(
    "not-connected",
    `Nothing sent to ${named(output.destinations, "the output")} came back from ${named(input.sources, "the input")} ` +
      `within ${timeoutMs} ms. Is there a cable from the MIDI Out to the MIDI In, and does SysEx pass?`,
  );
}

function settingsFrom(options: LatencyOptions) {
  checkOptions("measureLatency", options, {
    count: true,
    intervalMs: true,
    timeoutMs: true,
    signal: true,
    onProgress: true,
  });
  const { count = 500, intervalMs = 10, timeoutMs = 1000, signal, onProgress } = options;
  if (onProgress !== undefined) checkFunction("onProgress", onProgress);
  return {
    count: checkInteger("count", count, 1, 100_000),
    intervalMs: checkNumber("intervalMs", intervalMs, 1, 60_000),
    timeoutMs: checkNumber("timeoutMs", timeoutMs, 1, 600_000),
    signal: checkSignal(signal),
    onProgress,
  };
}

function named(endpoints: readonly Endpoint[], otherwise: string): string {
  return endpoints.map(({ displayName }) => `"${displayName}"`).join(" and ") || otherwise;
}
