import { expect, test } from "bun:test";
import { controlChange, type LatencyReport, noteOff, noteOn, parseMidiFile, programChange } from "../../src";
import { firstRealDestination } from "../../src/cli/endpoints";
import { histogramOf } from "../../src/cli/plots/histogram";
import { latencyPlot } from "../../src/cli/plots/latency-plot";
import { latencyText } from "../../src/cli/plots/latency-text";
import { PlayView } from "../../src/cli/terminal/play-view";
import { clockTime, fit, printable, toJson } from "../../src/cli/terminal/text";
import { drone } from "./support";

const hostile = "a\x1b[2J\x07\x7f\x9b\u202e\u2066\u200f\u061cb\nc";

test("text loses its C0, C1 and bidi controls, and JSON escapes them", () => {
  expect(printable(hostile)).toBe("a[2Jb c");
  expect(printable("Flûte ピアノ")).toBe("Flûte ピアノ");
  expect(toJson({ hostile }, 2)).toMatch(/^[ -~\n]+$/);
  expect(JSON.parse(toJson(hostile))).toBe(hostile);
});

test("a line is cut by columns, not characters", () => {
  expect([fit("ピアノソナタ", 7), fit("piano", 5)]).toEqual(["ピアノ…", "piano"]);
});

test("times carry into the minutes", () => {
  expect([clockTime(59_999), clockTime(59_999.6, 3), clockTime(3_605_250, 3)]).toEqual([
    "0:59",
    "1:00.000",
    "60:05.250",
  ]);
});

test("the default destination is an instrument, else a through port, and never Loopback", () => {
  const loopback = { origin: "loopback", displayName: "Loopback" } as const;
  const through = { origin: "system", displayName: "Midi Through Port-0" } as const;
  const synth = { origin: "system", displayName: "FLUID Synth" } as const;
  expect(firstRealDestination([through, synth, loopback])).toBe(synth);
  expect(firstRealDestination([through, loopback])).toBe(through);
  expect(firstRealDestination([loopback])).toBeUndefined();
});

test("the play view has title, position, tempo, channel activity and the last two lines of lyrics", () => {
  const view = new PlayView("Drone", []);
  view.sent(noteOn({ channel: 1, note: 60, velocity: 127 }), 1000);
  view.sent(noteOn({ channel: 9, note: 36, velocity: 127 }), 700);
  for (const syllable of ["\\Gone", "/Twin", "kle\r", "lit", "tle\x1b"]) view.sing(syllable);
  const player = { sequence: parseMidiFile(drone()), positionMs: 300_000, state: "paused", speed: 0.5 } as const;
  expect(view.render(player, 1000, 23, 24).map(Bun.stripANSI)).toEqual([
    "Drone",
    "5:00 / 10:00 ━━━━━·····",
    "paused   bar 151   60 BPM (×0.5)   4/4",
    "·█·······▄······",
    "1234567890123456",
    "Twinkle",
    "little",
  ]);
});

test("with room, each channel has a row with the notes that sound, however long they are held", () => {
  const view = new PlayView("Drone", []);
  const player = { sequence: parseMidiFile(drone()), positionMs: 0, state: "playing", speed: 1 } as const;
  const rowsAfter = (...messages) => {
    for (const message of messages) view.sent(message, 0);
    return view.render(player, 60_000, 79, 23).slice(3).map(Bun.stripANSI);
  };
  const pedal = (value) => controlChange({ channel: 2, controller: 64, value });
  const chord = [64, 60].map((note) => noteOn({ channel: 2, note, velocity: 100 }));
  const sounding = [" 3 Church Organ             ■■       C4 E4"];
  expect(rowsAfter(programChange({ channel: 2, program: 19 }), ...chord)).toEqual(sounding);
  expect(rowsAfter(pedal(127), ...chord.map((note) => noteOff(note)))).toEqual(sounding);
  expect(rowsAfter(pedal(0))).toEqual([" 3 Church Organ"]);
});

const report: LatencyReport = {
  ...{ sent: 6, received: 5, lost: 1, duplicates: 2, reordered: 0 },
  ...{ minMs: 1, meanMs: 9, p50Ms: 1.5, p95Ms: 2, p99Ms: 2, maxMs: 40, jitterMs: 15.5 },
  samples: [1, 1.2, null, 1.5, 2, 40].map((roundTripMs, index) => ({ offsetMs: index * 10, roundTripMs })),
};

test("a histogram has round bins up to the 99th percentile, and counts the rest", () => {
  expect(histogramOf(report, 5)).toEqual({ fromMs: 1, stepMs: 0.5, counts: [2, 1, 1], beyond: 1 });
});

test("the latency report fits a narrow terminal", () => {
  const lines = Bun.stripANSI(latencyText("A → B", report, 32)).split("\n");
  expect(lines).toContain("6 probes, 1 lost, 2 duplicates");
  expect(lines).toContain("p50     1.500 ms");
  expect(lines.at(-1)).toBe(`≥ 2.1 ms  1 ${"█".repeat(19)}`);
  expect(Math.max(...lines.map((line) => Bun.stringWidth(line)))).toBeLessThanOrEqual(32);
});

test("the plot has a dot for each return, and a port's name stays text", () => {
  const svg = latencyPlot('<script>&"\x1b', report);
  expect(svg).toContain("<title>&lt;script&gt;&amp;&quot;</title>");
  expect(svg).not.toMatch(/<script|NaN|Infinity/);
  expect(svg.match(/<circle/g)).toHaveLength(5);
});
