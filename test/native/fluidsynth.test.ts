import { afterAll, beforeAll, expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { controlChange, encodeMidiFile, programChange, SequenceBuilder } from "../../src";
import { midiloom, scratchFiles } from "../cli/support";
import { describeWith, need, openmsx } from "../support/needs";

const SOUNDFONT = "/usr/share/sounds/sf2/TimGM6mb.sf2";
const SAMPLES_A_SECOND = 8000;
/** Of 32,767. FluidSynth's dither makes silence 1 or 2. */
const [SILENT, LOUD] = [4, 200];

const needs = [need.sequencer(), need.tool("fluidsynth"), need.path(SOUNDFONT), need.path(openmsx)];

describeWith(needs, "playing to FluidSynth", () => {
  const file = scratchFiles();
  const audio = file("audio.raw");
  // An organ does not fade by itself.
  const organ = new SequenceBuilder()
    .addMessage([programChange({ channel: 0, program: 19 }), controlChange({ channel: 0, controller: 64, value: 127 })])
    .addNote({ beat: 0, note: 60, velocity: 127, durationBeats: 1200 });
  const heldNote = file("organ.mid", encodeMidiFile(organ.build()));
  let synth: Bun.Subprocess;

  const samples = () => {
    const bytes = existsSync(audio) ? Uint8Array.from(readFileSync(audio)) : new Uint8Array();
    return new Int16Array(bytes.buffer, 0, bytes.length >> 1);
  };

  /** The peak of the next second that FluidSynth renders, in stereo. Its own clock counts, however slow the machine. */
  async function nextPeak(): Promise<number> {
    const from = samples().length;
    while (samples().length < from + 2 * SAMPLES_A_SECOND) await Bun.sleep(200);
    return samples()
      .subarray(from)
      .reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);
  }

  async function peakOnce(isAwaited: (peak: number) => boolean, seconds: number): Promise<number> {
    let peak = await nextPeak();
    for (let second = 1; second < seconds && !isAwaited(peak); second++) peak = await nextPeak();
    return peak;
  }

  /** It must sound for so many seconds on end, and fall silent after Ctrl-C. */
  async function playAndStop(song: string, seconds: number): Promise<void> {
    using play = midiloom(["play", song]);
    await play.err.until("Playing");
    expect(await peakOnce((peak) => peak > LOUD, 30)).toBeGreaterThan(LOUD);
    for (let second = 1; second < seconds; second++) expect(await nextPeak()).toBeGreaterThan(LOUD);
    expect((await play.stop("SIGINT")).stderr).toMatch(/^Playing .* to "FLUID Synth/);
    expect(await peakOnce((peak) => peak < SILENT, 15)).toBeLessThan(SILENT);
  }

  beforeAll(async () => {
    const settings = [
      `audio.file.name=${audio}`,
      "audio.file.type=raw",
      "audio.file.format=s16",
      "audio.period-size=256",
    ];
    const flags = `-a file -m alsa_seq -R 0 -C 0 -r ${SAMPLES_A_SECOND}`.split(" ");
    synth = Bun.spawn(["fluidsynth", ...flags, ...settings.flatMap((setting) => ["-o", setting]), SOUNDFONT], {
      stdin: "pipe",
      stdout: "ignore",
    });
    while (!readFileSync("/proc/asound/seq/clients", "utf8").includes("FLUID Synth")) await Bun.sleep(100);
    expect(await nextPeak()).toBeLessThan(SILENT);
  });

  afterAll(async () => {
    synth.kill("SIGKILL");
    await synth.exited;
  });

  test("a real song finds the synth by itself and sounds, until it is stopped", async () => {
    await playAndStop(join(openmsx, "midnight_snow_run.mid"), 1);
  });

  test("a stop in mid-note, with the pedal down, leaves silence", async () => {
    await playAndStop(heldNote, 3);
  });
});
