import { checkInteger } from "../check.js";

function names(list: string): readonly string[] {
  return list.trim().split(/\s*[,\n]\s*/);
}

/** In families of eight, two lines to each. */
const PROGRAMS = names(`
  Acoustic Grand Piano, Bright Acoustic Piano, Electric Grand Piano, Honky-tonk Piano
  Electric Piano 1, Electric Piano 2, Harpsichord, Clavi
  Celesta, Glockenspiel, Music Box, Vibraphone
  Marimba, Xylophone, Tubular Bells, Dulcimer
  Drawbar Organ, Percussive Organ, Rock Organ, Church Organ
  Reed Organ, Accordion, Harmonica, Tango Accordion
  Acoustic Guitar (nylon), Acoustic Guitar (steel), Electric Guitar (jazz), Electric Guitar (clean)
  Electric Guitar (muted), Overdriven Guitar, Distortion Guitar, Guitar Harmonics
  Acoustic Bass, Electric Bass (finger), Electric Bass (pick), Fretless Bass
  Slap Bass 1, Slap Bass 2, Synth Bass 1, Synth Bass 2
  Violin, Viola, Cello, Contrabass
  Tremolo Strings, Pizzicato Strings, Orchestral Harp, Timpani
  String Ensemble 1, String Ensemble 2, Synth Strings 1, Synth Strings 2
  Choir Aahs, Voice Oohs, Synth Voice, Orchestra Hit
  Trumpet, Trombone, Tuba, Muted Trumpet
  French Horn, Brass Section, Synth Brass 1, Synth Brass 2
  Soprano Sax, Alto Sax, Tenor Sax, Baritone Sax
  Oboe, English Horn, Bassoon, Clarinet
  Piccolo, Flute, Recorder, Pan Flute
  Blown Bottle, Shakuhachi, Whistle, Ocarina
  Lead 1 (square), Lead 2 (sawtooth), Lead 3 (calliope), Lead 4 (chiff)
  Lead 5 (charang), Lead 6 (voice), Lead 7 (fifths), Lead 8 (bass + lead)
  Pad 1 (new age), Pad 2 (warm), Pad 3 (polysynth), Pad 4 (choir)
  Pad 5 (bowed), Pad 6 (metallic), Pad 7 (halo), Pad 8 (sweep)
  FX 1 (rain), FX 2 (soundtrack), FX 3 (crystal), FX 4 (atmosphere)
  FX 5 (brightness), FX 6 (goblins), FX 7 (echoes), FX 8 (sci-fi)
  Sitar, Banjo, Shamisen, Koto
  Kalimba, Bagpipe, Fiddle, Shanai
  Tinkle Bell, Agogo, Steel Drums, Woodblock
  Taiko Drum, Melodic Tom, Synth Drum, Reverse Cymbal
  Guitar Fret Noise, Breath Noise, Seashore, Bird Tweet
  Telephone Ring, Helicopter, Applause, Gunshot
`);

const FIRST_DRUM = 35;
const DRUMS = names(`
  Acoustic Bass Drum, Bass Drum 1, Side Stick, Acoustic Snare, Hand Clap
  Electric Snare, Low Floor Tom, Closed Hi-Hat, High Floor Tom, Pedal Hi-Hat
  Low Tom, Open Hi-Hat, Low-Mid Tom, Hi-Mid Tom, Crash Cymbal 1
  High Tom, Ride Cymbal 1, Chinese Cymbal, Ride Bell, Tambourine
  Splash Cymbal, Cowbell, Crash Cymbal 2, Vibraslap, Ride Cymbal 2
  Hi Bongo, Low Bongo, Mute Hi Conga, Open Hi Conga, Low Conga
  High Timbale, Low Timbale, High Agogo, Low Agogo, Cabasa
  Maracas, Short Whistle, Long Whistle, Short Guiro, Long Guiro
  Claves, Hi Wood Block, Low Wood Block, Mute Cuica, Open Cuica
  Mute Triangle, Open Triangle
`);

/** Runs of consecutive controllers, by the number of the first. */
const CONTROLLER_RUNS = {
  0: "Bank Select, Modulation, Breath",
  4: "Foot Controller, Portamento Time, Data Entry, Volume, Balance",
  10: "Pan, Expression, Effect Control 1, Effect Control 2",
  16: "General Purpose 1, General Purpose 2, General Purpose 3, General Purpose 4",
  64: "Sustain, Portamento, Sostenuto, Soft Pedal, Legato, Hold 2",
  70: "Sound Variation, Resonance, Release Time, Attack Time, Brightness",
  75: "Decay Time, Vibrato Rate, Vibrato Depth, Vibrato Delay, Sound Controller 10",
  80: "General Purpose 5, General Purpose 6, General Purpose 7, General Purpose 8, Portamento Control",
  88: "High Resolution Velocity Prefix",
  91: "Reverb, Tremolo, Chorus, Detune, Phaser",
  96: "Data Increment, Data Decrement, NRPN LSB, NRPN MSB, RPN LSB, RPN MSB",
  120: "All Sound Off, Reset All Controllers, Local Control, All Notes Off, Omni Off, Omni On, Mono On, Poly On",
};

const CONTROLLERS = new Map(
  Object.entries(CONTROLLER_RUNS).flatMap(([first, run]) =>
    names(run).map((name, i) => [Number(first) + i, name] as const),
  ),
);

/** The General MIDI sound of a program, 0-127: 0 is `"Acoustic Grand Piano"`. */
export function programName(program: number): string {
  return PROGRAMS[checkInteger("program", program, 0, 127)]!;
}

/** The General MIDI drum on a note of the percussion channel; `undefined` outside 35-81. */
export function drumName(note: number): string | undefined {
  return DRUMS[checkInteger("note", note, 0, 127) - FIRST_DRUM];
}

/** The standard use of a controller: 64 is `"Sustain"`. `undefined` where MIDI assigns none. */
export function controllerName(controller: number): string | undefined {
  checkInteger("controller", controller, 0, 127);
  if (controller < 32 || controller > 63) return CONTROLLERS.get(controller);
  const coarse = CONTROLLERS.get(controller - 32);
  return coarse && `${coarse} LSB`;
}
