import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import * as fc from "fast-check";
import { parseMidiFile, SequenceBuilder } from "../../../src";
import { loopData } from "../../../src/engine/sequencer/song-data";
import { midiFilesIn } from "../../sequence/files";
import { ModelSynth, SYNTH_KINDS, type SynthKind } from "../../sequence/model-synth";
import { FEATURES, GM_ON, GM2_ON, GS_RESET, messagesIn, XG_ON } from "../../sequence/setups";
import { fuzzing, NO_TIME_LIMIT } from "../../support/fuzzing";
import { describeWith, need, openmsx } from "../../support/needs";
import { hex, Rig } from "../rig";

const STEP_MS = 125;
const RESETS = [GM_ON, GM2_ON, GS_RESET, XG_ON];
const PROBE = 0x9c;

/** Each step sets things on track 0. Halfway to the next, track 1 plays a note whose pitch is the step's number. */
function songOf(steps: Uint8Array[][]) {
  const builder = new SequenceBuilder();
  for (const [step, messages] of steps.entries()) {
    for (const bytes of messages) builder.addMessage(bytes, { beat: step / 4 });
    builder.addNote({ track: 1, channel: PROBE & 15, note: step, beat: step / 4 + 1 / 8, durationBeats: 1 / 16 });
  }
  return builder.setLength(steps.length / 4).build();
}

const share = fc.integer({ min: 0, max: 999 }).map((count) => count / 1000);
const operation = fc.oneof(
  fc.record({ type: fc.constantFrom("pause", "resume", "resume", "mute", "unmute", "unmute") }),
  fc.record({ type: fc.constant("seek"), to: share }),
  fc.record({ type: fc.constant("loop"), from: share, steps: fc.integer({ min: 2, max: 10 }) }),
);
const script = fc.array(fc.tuple(fc.oneof(fc.nat(15), fc.nat(1500)), operation), { maxLength: 12, size: "max" });

let notesJudged = 0;

/** The synth misses all that comes just after a reset. At each note it must be as one that only played the song. */
function expectEveryNoteRight(kind: SynthKind, steps: Uint8Array[][], operations, firstStep = 0): void {
  const song = songOf(steps);
  const straight = new ModelSynth(kind);
  const states = [];
  for (const { bytes, meta } of song.events()) {
    if (!meta) straight.receive(bytes);
    if (bytes[0] === PROBE) states.push(straight.state());
  }

  const rig = new Rig();
  const synth = new ModelSynth(kind);
  let isMuted = false;
  const judged = [];
  rig.port(1, {
    pieceBytes: 4096,
    onWrite(bytes, time) {
      synth.receive(bytes, time);
      if (bytes[0] === PROBE && !isMuted && bytes[1] >= firstStep) judged.push([synth.state(), states[bytes[1]]]);
    },
  });
  const player = rig.play(song, { loop: { fromMs: firstStep * STEP_MS } });
  const command = (type, fields = {}) => {
    const ticket = player.command(type, fields);
    while (!rig.settled(ticket)) rig.run(1);
  };
  // Jumps stay after the opening, since nothing takes a synth back out of GS or XG.
  const stepAt = (share) => firstStep + share * (steps.length - firstStep);
  for (const [waitMs, { type, to, from, steps: length }] of operations) {
    rig.run(waitMs);
    if (type === "seek") {
      command(type, { toMs: stepAt(to) * STEP_MS });
    } else if (type === "loop") {
      const fromMs = Math.floor(stepAt(from)) * STEP_MS;
      command(type, { songId: 0, loop: loopData({ fromMs, toMs: fromMs + length * STEP_MS }, song) });
    } else if (type.endsWith("mute")) {
      isMuted ||= type === "mute";
      command("mix", { mix: { muted: new Set(type === "mute" ? [0] : []), soloed: new Set() } });
      isMuted = type === "mute";
    } else {
      command(type);
    }
    if (type === "pause") expect([synth.handsOn(), synth.pedalsDown()]).toEqual([[], []]);
  }
  rig.run(1000);
  command("stop");
  for (const [heard, right] of judged) expect(heard).toEqual(right);
  notesJudged += judged.length;
  expect([synth.handsOn(), synth.pedalsDown(), synth.soundingNotes()]).toEqual([[], [], []]);
}

// The plain synth knows no maker's defaults, so a seam would satisfy it only with a reset.
test.each(SYNTH_KINDS.filter((kind) => kind !== "gm"))(
  "through seeks, seams, pauses and mutes, a %s synth plays each note as it would from the start",
  async (kind) => {
    const { openings, phrase } = FEATURES[kind];
    const phrases = fc.array(phrase, { minLength: 4, maxLength: 30, size: "max" });
    const before = notesJudged;
    const property = fc.property(fc.constantFrom(...openings), phrases, script, (opening, song, operations) => {
      const resets = messagesIn(opening).map((bytes) => [bytes]);
      expectEveryNoteRight(kind, [...resets, ...song.map(messagesIn)], operations, resets.length);
    });
    await fc.assert(property, fuzzing(40));
    expect(notesJudged - before).toBeGreaterThan(400);
  },
  NO_TIME_LIMIT,
);

describeWith([need.path(openmsx)], "in real music", () => {
  /** A song's settings in their order, in up to 100 steps. A reset has one of its own. */
  function stepsIn(path: string): Uint8Array[][] {
    const messages = [...parseMidiFile(readFileSync(path)).events()]
      .filter(({ message }) => message && message.type !== "noteOn" && message.type !== "noteOff")
      .map(({ bytes }) => bytes)
      .slice(0, 1500);
    const steps = [[]];
    for (const bytes of messages) {
      if (RESETS.includes(hex(bytes))) steps.push([bytes], []);
      else if (steps.at(-1).push(bytes) > messages.length / 80) steps.push([]);
    }
    return steps;
  }

  test(
    "through seeks, seams, pauses and mutes, each note is played as it would be from the start",
    async () => {
      const songs = midiFilesIn(openmsx).map(stepsIn);
      const property = fc.property(
        fc.constantFrom(...SYNTH_KINDS),
        fc.noBias(fc.nat()),
        script,
        (kind, song, operations) => expectEveryNoteRight(kind, songs[song % songs.length], operations),
      );
      await fc.assert(property, fuzzing(40));
    },
    NO_TIME_LIMIT,
  );
});
