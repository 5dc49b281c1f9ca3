import { readFileSync } from "node:fs";
import { parseMidi } from "midi-file";
import { parseMidiFile } from "../src/sequence";
import { FLAT_RATIO, medianMs, type Row } from "./harness";
import { realMusicFiles } from "./music";

const MUSIC_ROUNDS = 21;
const LARGE_ROUNDS = 5;
const LARGE_EVENTS = 10_000_000;
const LARGE_TRACKS = 16;

export async function benchParsing(): Promise<Row[]> {
  return [realMusic(), await largeFileMemory(), largeFileSpeed()];
}

/** midiloom also merges the tracks into playing order and builds the tempo map; midi-file does neither. */
function realMusic(): Row {
  const row = { measure: "Parsing real music, against midi-file", target: "3× as fast" };
  const files = realMusicFiles().map((file) => readFileSync(file));
  if (files.length === 0)
    return { ...row, result: "not measured: no music found; install openttd-openmsx", met: false };
  const jobs = [parseMidiFile, parseMidi].map((parse) => () => {
    for (const bytes of files) parse(bytes);
  });
  const [ours = 0, theirs = 0] = medianMs(jobs, MUSIC_ROUNDS);
  const times = `${ours.toFixed(1)} ms against ${theirs.toFixed(1)} ms for ${files.length} files`;
  return { ...row, result: `${(theirs / ours).toFixed(1)}× (${times})`, met: theirs / ours >= 3 };
}

function largeFileSpeed(): Row {
  const sizes = [LARGE_EVENTS / 10, LARGE_EVENTS];
  const jobs = sizes.map(denseFile).map((bytes) => () => parseMidiFile(bytes));
  const [smallNs = 0, largeNs = 0] = medianMs(jobs, LARGE_ROUNDS).map((ms, index) => (ms * 1e6) / sizes[index]!);
  return {
    measure: "Time per event, 10 million events against 1 million",
    result: `${(largeNs / smallNs).toFixed(2)}× (${largeNs.toFixed(0)} ns against ${smallNs.toFixed(0)} ns)`,
    target: `flat: at most ${FLAT_RATIO}×`,
    met: largeNs / smallNs <= FLAT_RATIO,
  };
}

/** In a process of its own, since memory that an earlier measure left free would hide the cost. */
async function largeFileMemory(): Promise<Row> {
  const child = Bun.spawn([process.execPath, import.meta.path], { stdout: "pipe" });
  const peak = Number.parseFloat(await new Response(child.stdout).text());
  return {
    measure: "Resident memory per event, 10 million events",
    result: `${peak.toFixed(1)} bytes at the peak`,
    target: "under 40 bytes",
    met: peak < 40,
  };
}

function peakBytesPerEvent(): number {
  const bytes = denseFile(LARGE_EVENTS);
  const before = process.memoryUsage.rss();
  const sequence = parseMidiFile(bytes);
  const peak = process.resourceUsage().maxRSS * 1024 - before;
  return peak / sequence.eventCount;
}

/** Notes at uneven times on every track, so that the merge has real work to do. */
function denseFile(events: number): Uint8Array {
  const eventsPerTrack = events / LARGE_TRACKS;
  const trackBytes = eventsPerTrack * 4;
  const file = Buffer.alloc(14 + LARGE_TRACKS * (8 + trackBytes));
  file.write("MThd");
  file.set([0, 0, 0, 6, 0, 1, 0, LARGE_TRACKS, 0x03, 0xc0], 4);
  let at = 14;
  let random = 1;
  for (let track = 0; track < LARGE_TRACKS; track++) {
    file.write("MTrk", at);
    at = file.writeUInt32BE(trackBytes, at + 4);
    for (let event = 0; event < eventsPerTrack - 1; event++) {
      random = (Math.imul(random, 1664525) + 1013904223) | 0;
      file[at++] = random >>> 28;
      file[at++] = (event % 2 ? 0x80 : 0x90) | track;
      file[at++] = 36 + ((event >> 1) % 60);
      file[at++] = 100;
    }
    at = file.writeUInt32BE(0x00ff2f00, at);
  }
  return file;
}

if (import.meta.main) console.log(String(peakBytesPerEvent()));
