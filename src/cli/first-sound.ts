/** The shortest way to hear something on a system that has no synth running. The README says the same. */
export function wayToSound(platform: string = process.platform): string[] {
  if (platform === "win32") {
    return ["To hear it, turn on a sound output. Windows then lists its own synth,", '"Microsoft GS Wavetable Synth".'];
  }
  if (platform === "darwin") {
    return [
      "To hear it, turn on the IAC Driver in Audio MIDI Setup's MIDI Studio,",
      "and open a Software Instrument track in GarageBand.",
    ];
  }
  return [
    "To hear it, start FluidSynth in another terminal. On Debian or Ubuntu:",
    "  sudo apt install fluidsynth && fluidsynth",
  ];
}
