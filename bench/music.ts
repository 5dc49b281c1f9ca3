import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { readMidiFile, SequenceBuilder } from "../src";
import { seededRandom } from "./harness";

const FOLDERS = ["/usr/share/games/openttd/baseset/openmsx", join(import.meta.dir, "../../shared/corpus/music")];

/** Real music on this machine: Debian's openttd-openmsx, and the test corpus. */
export function realMusicFiles(): string[] {
  return FOLDERS.filter((folder) => existsSync(folder)).flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => /\.(mid|kar)$/.test(name))
      .map((name) => join(folder, name)),
  );
}

/** By the number of distinct times a second at which they have a message, which is what waiting costs. */
export async function songsByDensity() {
  const songs = [];
  for (const file of realMusicFiles()) {
    const sequence = await readMidiFile(file);
    const times = new Set([...sequence.events()].filter((event) => "message" in event).map(({ ms }) => ms));
    songs.push({ file, timesPerSecond: times.size / (sequence.durationMs / 1000) });
  }
  return songs.sort((a, b) => a.timesPerSecond - b.timesPerSecond);
}

/** Note-ons and note-offs in turn, 2 to 10 ms apart. A tick is a millisecond. */
export function gridPiece(events: number) {
  const random = seededRandom();
  const builder = new SequenceBuilder({ ticksPerBeat: 500 }).addMeta({ type: "tempo", bpm: 120 });
  let ms = 100;
  const grid = Array.from({ length: events }, (_, index) => {
    ms += 2 + Math.floor(random() * 9);
    builder.addMessage([index % 2 ? 0x80 : 0x90, 36 + ((index >> 1) % 48), 64], { beat: ms / 500 });
    return ms;
  });
  // midi-player-js drops a note that shares its tick with the end of the track.
  return { grid, sequence: builder.addMeta({ type: "marker", text: "End" }, { beat: ms / 500 + 0.2 }).build() };
}
