import { dlopen } from "bun:ffi";
import { machine } from "node:os";
import { need } from "../support/needs";

const LIBRARY = `/usr/lib/${machine()}-linux-gnu/libfluidsynth.so.3`;
const SOUNDFONT = "/usr/share/sounds/sf2/TimGM6mb.sf2";
export const FLUID_NEEDS = [need.path(LIBRARY), need.path(SOUNDFONT)];

const FRAMES = 1024;
const ALL_CHANNELS = -1;
const ints = (count: number) => ({ args: ["ptr", ...Array(count).fill("i32")], returns: "i32" });

/** The real FluidSynth, rendering into memory. */
export class FluidSynth implements Disposable {
  readonly #fluid = dlopen(LIBRARY, {
    new_fluid_settings: { returns: "ptr" },
    new_fluid_synth: { args: ["ptr"], returns: "ptr" },
    delete_fluid_synth: ints(0),
    delete_fluid_settings: ints(0),
    fluid_set_log_function: { args: ["i32", "ptr", "ptr"] },
    fluid_synth_sfload: { args: ["ptr", "ptr", "i32"] },
    fluid_synth_sysex: { args: ["ptr", "ptr", "i32", "ptr", "ptr", "ptr", "i32"] },
    fluid_synth_write_float: { args: ["ptr", "i32", "ptr", "i32", "i32", "ptr", "i32", "i32"] },
    fluid_synth_get_sfont: { args: ["ptr", "i32"], returns: "ptr" },
    fluid_synth_add_sfont: { args: ["ptr", "ptr"] },
    fluid_synth_remove_sfont: { args: ["ptr", "ptr"] },
    fluid_settings_setint: { args: ["ptr", "ptr", "i32"] },
    fluid_synth_all_sounds_off: ints(1),
    fluid_synth_program_change: ints(2),
    fluid_synth_channel_pressure: ints(2),
    fluid_synth_pitch_bend: ints(2),
    fluid_synth_cc: ints(3),
    fluid_synth_noteon: ints(3),
  }).symbols;
  readonly #settings = this.#fluid.new_fluid_settings();
  /** Owns the SoundFont, which takes long to load. */
  readonly #keeper;
  readonly #font;

  constructor() {
    for (let level = 0; level <= 4; level++) this.#fluid.fluid_set_log_function(level, null, null);
    for (const [name, value] of Object.entries({ "reverb.active": 0, "chorus.active": 0, polyphony: 16 })) {
      this.#fluid.fluid_settings_setint(this.#settings, Buffer.from(`synth.${name}\0`), value);
    }
    this.#keeper = this.#fluid.new_fluid_synth(this.#settings);
    this.#fluid.fluid_synth_sfload(this.#keeper, Buffer.from(`${SOUNDFONT}\0`), 1);
    this.#font = this.#fluid.fluid_synth_get_sfont(this.#keeper, 0);
  }

  /** Takes one whole message, and leaves out notes. */
  #send(synth, bytes: Uint8Array): void {
    const fluid = this.#fluid;
    const [kind, channel] = [bytes[0] >> 4, bytes[0] & 15];
    if (kind === 0xb) fluid.fluid_synth_cc(synth, channel, bytes[1], bytes[2]);
    if (kind === 0xc) fluid.fluid_synth_program_change(synth, channel, bytes[1]);
    if (kind === 0xd) fluid.fluid_synth_channel_pressure(synth, channel, bytes[1]);
    if (kind === 0xe) fluid.fluid_synth_pitch_bend(synth, channel, bytes[1] + 128 * bytes[2]);
    if (bytes[0] === 0xf0) fluid.fluid_synth_sysex(synth, bytes.slice(1), bytes.length - 2, null, null, null, 0);
  }

  /** For each channel, a hash of how a note sounds on it after these messages. */
  soundAfter(messages: readonly Uint8Array[]): unknown[] {
    const fluid = this.#fluid;
    // A voice that has been used sounds a little different, so each trial gets a new synth.
    const synth = fluid.new_fluid_synth(this.#settings);
    fluid.fluid_synth_add_sfont(synth, this.#font);
    const samples = new Float32Array(2 * FRAMES);
    const render = () => fluid.fluid_synth_write_float(synth, FRAMES, samples, 0, 2, samples, 1, 2);
    for (const bytes of messages) this.#send(synth, bytes);
    const sounds = Array.from({ length: 16 }, (_, channel) => {
      fluid.fluid_synth_noteon(synth, channel, 50, 100);
      render();
      const hash = Bun.hash(samples);
      fluid.fluid_synth_all_sounds_off(synth, ALL_CHANNELS);
      render();
      return hash;
    });
    fluid.fluid_synth_remove_sfont(synth, this.#font);
    fluid.delete_fluid_synth(synth);
    return sounds;
  }

  [Symbol.dispose](): void {
    this.#fluid.delete_fluid_synth(this.#keeper);
    this.#fluid.delete_fluid_settings(this.#settings);
  }
}
