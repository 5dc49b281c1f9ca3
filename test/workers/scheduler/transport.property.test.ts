import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { parseMidiFile } from "../../../src";
import { loopData } from "../../../src/engine/sequencer/song-data";
import { ModelSynth } from "../../sequence/model-synth";
import { fuzzing } from "../../support/fuzzing";
import { corpus, describeWith, need } from "../../support/needs";
import { Rig } from "../rig";

const share = fc.double({ min: 0, max: 1, noNaN: true });
const tracks = fc.uniqueArray(fc.nat(8), { maxLength: 4 }).map((list) => new Set(list));
const operation = fc.oneof(
  fc.record({ type: fc.constantFrom("pause", "resume", "resume", "stall") }),
  fc.record({ type: fc.constant("seek"), to: share }),
  fc.record({ type: fc.constant("speed"), speed: fc.constantFrom(0.5, 1, 3, 20) }),
  fc.record({ type: fc.constant("transpose"), semitones: fc.integer({ min: -60, max: 60 }) }),
  fc.record({ type: fc.constant("mix"), mix: fc.record({ muted: tracks, soloed: tracks }) }),
  fc.record({ type: fc.constant("loop"), from: share, lengthMs: fc.integer({ min: 50, max: 3000 }) }),
  fc.record({ type: fc.constant("queue"), file: fc.nat(), boundary: fc.constantFrom("bar", "loopEnd") }),
);
const script = fc.array(fc.tuple(fc.oneof(fc.nat(15), fc.nat(3000)), operation), { maxLength: 25, size: "max" });

describeWith([need.path(corpus)], "random transport operations on real files", () => {
  const load = (folder, pattern) =>
    readdirSync(join(corpus, folder))
      .filter((name) => pattern.test(name))
      .sort()
      .map((name) => parseMidiFile(readFileSync(join(corpus, folder, name))));
  const files = [...load("music", /./), ...load("edge-cases", /rpn|bank-select|damper|sysex-gs/)];

  function setUp(file) {
    const rig = new Rig();
    const synth = new ModelSynth();
    rig.port(1, { onWrite: (bytes) => synth.receive(bytes), messagesPerSecond: 8000, sysexBytesPerSecond: 50_000 });
    const sequence = files[file % files.length];
    const player = rig.play(sequence);
    /** Runs until the command shows on the wire. */
    const command = (type, fields = {}) => {
      const ticket = player.command(type, fields);
      for (let waited = 0; !rig.settled(ticket); waited++) {
        expect(waited).toBeLessThan(1000);
        // A short, fast loop can leave the port seconds behind.
        rig.run(1 + waited);
      }
    };
    return { rig, synth, sequence, player, command };
  }

  test("never leave a note or a pedal down after a pause or at the end", async () => {
    const property = fc.property(fc.nat(), script, (file, steps) => {
      const { rig, synth, sequence, player, command } = setUp(file);
      const expectSilence = () => expect([synth.soundingNotes(), synth.pedalsDown()]).toEqual([[], []]);
      for (const [waitMs, { type, ...fields }] of steps) {
        rig.run(waitMs);
        const fromMs = (fields.from ?? fields.to) * sequence.durationMs;
        if (type === "stall") rig.time += 5000;
        else if (type === "queue") player.queue(files[fields.file % files.length], fields.boundary);
        else if (type === "seek") command(type, { toMs: fromMs });
        else if (type === "loop")
          command(type, { songId: 0, loop: loopData({ fromMs, toMs: fromMs + fields.lengthMs }, sequence) });
        else command(type, fields);
        if (type === "pause") expectSilence();
      }
      command("stop");
      rig.run(1000);
      expect(player.ended()).toBeDefined();
      expectSilence();
    });
    await fc.assert(property, fuzzing(60));
  });

  test("muting every track leaves nothing sounding, whatever was transposed before", async () => {
    const property = fc.property(
      fc.nat(),
      fc.array(fc.tuple(fc.nat(4000), fc.integer({ min: -30, max: 30 }))),
      (file, steps) => {
        const { rig, synth, sequence, command } = setUp(file);
        for (const [waitMs, semitones] of steps) {
          rig.run(waitMs);
          command("transpose", { semitones });
        }
        rig.run(700);
        command("mix", { mix: { muted: new Set(Array(sequence.trackCount).keys()), soloed: new Set() } });
        expect([synth.soundingNotes(), synth.pedalsDown()]).toEqual([[], []]);
      },
    );
    await fc.assert(property, fuzzing(60));
  });

  test("a seek leaves a synth as playing up to that point would", async () => {
    const property = fc.property(
      fc.nat(),
      fc.array(fc.tuple(fc.nat(5000), share), { minLength: 1, maxLength: 4 }),
      (file, seeks) => {
        const { rig, synth, sequence, player, command } = setUp(file);
        for (const [waitMs, to] of seeks) {
          rig.run(waitMs);
          if (player.ended()) return;
          const toMs = Math.floor(to * 0.99 * sequence.durationMs) + 0.37;
          command("pause");
          command("seek", { toMs });
          command("resume", { at: rig.time + 500 });
          if (player.ended()) return;
          const played = new ModelSynth();
          for (const { ms, bytes, meta } of sequence.events()) if (ms < toMs && !meta) played.receive(bytes);
          expect(synth.state()).toEqual(played.state());
          expect(synth.soundingNotes()).toEqual([]);
        }
      },
    );
    await fc.assert(property, fuzzing(60));
  });
});
