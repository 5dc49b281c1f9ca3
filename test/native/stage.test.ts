import { expect, test } from "bun:test";
import { join } from "node:path";
import { readMidiFile } from "../../src";
import { hex, sysexOf, until, useEngine } from "../engine/support";
import { seeded } from "../support/fuzzing";
import { describeWith, need, openmsx } from "../support/needs";
import { aseqdump, bareRtMidi } from "./alsa";

const THROUGH = "Midi Through Port-0";
/** The keyboard sends this controller just before it lets a key go. */
const LETTING_GO = 118;
/** No note of the song is this soft. */
const KEY_VELOCITY = 1;
const KEYS = 30;

/** Follows what aseqdump printed as a synth would, where one note-off ends all that sounds on its key. */
function listen(text) {
  const [voices, pedals, held] = [new Map(), new Map(), new Set()];
  const heard = { songNotes: 0, wholeKeys: 0, cutKeys: 0 };
  const lines = /(Note on|Note off|Control change) +(\d+), \w+ (\d+)(?:, \w+ (\d+))?/g;
  for (const [, type, channel, number, value] of text.matchAll(lines)) {
    const key = `${channel} ${number}`;
    if (type === "Control change") {
      if (+number === 64) pedals.set(channel, +value);
      if (+number === LETTING_GO && held.delete(`${channel} ${value}`)) heard.wholeKeys++;
    } else if (type === "Note on" && +value > 0) {
      voices.set(key, (voices.get(key) ?? 0) + 1);
      if (+value === KEY_VELOCITY) held.add(key);
      else heard.songNotes++;
    } else {
      voices.set(key, Math.max(0, (voices.get(key) ?? 0) - 1));
      if (held.delete(key)) heard.cutKeys++;
    }
  }
  const leftOn = [...[...voices].filter(([, count]) => count > 0), ...[...pedals].filter(([, value]) => value >= 64)];
  return { ...heard, leftOn };
}

describeWith([need.sequencer(), need.path(openmsx), need.tool("aseqdump")], "on stage", () => {
  const context = useEngine({ backend: "native", stallMs: Infinity });

  test("a song that is sought, muted and stopped cuts no key of a keyboard, and a dump stays whole", async () => {
    const { midi } = context;
    const random = seeded(7);
    const pick = (list) => list[Math.floor(random() * list.length)];
    await using keyboard = await bareRtMidi("Keyboard");
    await using sampler = await bareRtMidi("Sampler");
    await using dump = await aseqdump();
    await midi.restart();
    const song = await readMidiFile(join(openmsx, "keep_on_rolling.mid"));
    const notes = [...song.notes()];
    const synth = await midi.openOutput(THROUGH);
    await midi.createThru({ from: "Keyboard", to: THROUGH });
    const bank = Array.from({ length: 32 }, () => [...sysexOf(4104)]).flat();
    const banked = (await midi.openOutput("Sampler")).sendSysex(bank, { bytesPerSecond: 20_000 });

    let player = await midi.play(song, synth, { speed: 2 });
    for (let count = 0; count < KEYS; count++) {
      // A key that the song is about to play too.
      const { channel, note } = notes.find(({ ms }) => ms > player.positionMs + 60) ?? notes[0];
      await keyboard.tell("send", { messages: [hex([0x90 | channel, note, KEY_VELOCITY])], group: 1 });
      await Bun.sleep(random() * 80);
      const action = pick(["seek", "seek", "mute", "mute", "stop", "nothing"]);
      if (action === "seek") await player.seek(random() * song.durationMs * 0.7);
      if (action === "mute") await player.mute(pick(notes).track, random() < 0.6);
      if (action === "stop") {
        await player.stop();
        player = await midi.play(song, synth, { speed: 2, fromMs: random() * song.durationMs * 0.7 });
      }
      const letGo = [hex([0xb0 | channel, LETTING_GO, note]), hex([0x80 | channel, note, 0])];
      await keyboard.tell("send", { messages: letGo, group: 2 });
    }
    await player.stop();
    await banked;
    await keyboard.tell("send", { messages: ["cf7f"], group: 1 });
    await until(() => dump.text().includes("15, program 127"));

    const { songNotes, ...keys } = listen(dump.text());
    expect(keys).toEqual({ wholeKeys: KEYS, cutKeys: 0, leftOn: [] });
    expect(songNotes).toBeGreaterThan(50);
    expect((await sampler.tell("expect", { length: bank.length })).hash).toBe(
      `${bank.length} ${Bun.hash(Buffer.from(bank))}`,
    );
  });
});
