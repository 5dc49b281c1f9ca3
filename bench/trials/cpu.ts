// Argument: "idle" or "playing". Reports the whole process's share of a core over ten seconds, and what it played.
import { basename } from "node:path";
import { openEngine, readMidiFile } from "../../src";
import { report } from "../harness";
import { realMusicFiles } from "../music";

const [SETTLE_MS, MEASURE_MS] = [3000, 10_000];

/** An ordinary song: of all the real music, the one with the median number of distinct event times a second. */
async function ordinarySong() {
  const songs = [];
  for (const file of realMusicFiles()) {
    const sequence = await readMidiFile(file);
    const times = new Set(
      [...sequence.events()].map(({ ms }) => ms).filter((ms) => ms > SETTLE_MS && ms < SETTLE_MS + MEASURE_MS),
    );
    songs.push({ name: basename(file), sequence, timesPerSecond: times.size / (MEASURE_MS / 1000) });
  }
  return songs.sort((a, b) => a.timesPerSecond - b.timesPerSecond)[songs.length >> 1];
}

const song = process.argv[2] === "playing" ? await ordinarySong() : undefined;
const midi = await openEngine();
const output = await midi.openOutput("Loopback");
if (song) await midi.play(song.sequence, output);
await Bun.sleep(SETTLE_MS);
const before = process.cpuUsage();
await Bun.sleep(MEASURE_MS);
const { user, system } = process.cpuUsage(before);
await report({
  percent: (user + system) / MEASURE_MS / 10,
  song: song && `${song.name}, ${song.timesPerSecond} event times a second`,
});
