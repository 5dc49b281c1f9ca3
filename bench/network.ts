import { existsSync } from "node:fs";
import { rtpmidiFolder } from "../test/network/rtpmidi";
import { figure, interleaved, median, percentile, type Row, trial } from "./harness";

const PROTOCOLS = { rtp: "RTP-MIDI", midi2: "Network MIDI 2.0" };

export async function benchNetwork(rounds: number): Promise<Row[]> {
  return [...(await roundTrips(rounds)), await timing(rounds), ...(await crowds())];
}

async function roundTrips(rounds: number): Promise<Row[]> {
  const cases = ["bare", "bare realtime", "rtp", "midi2"];
  const results = await interleaved<Record<string, number>>("round-trip.ts", cases, rounds);
  const medianOf = (name: string, part: string) => median(results[name]!.map((round) => round[part]!));
  // Priority decides whether the system wakes the other end on the same core, so the echo is timed both ways.
  const [alike, ordinary] = [medianOf("bare realtime", "app"), medianOf("bare", "app")];
  const against = (ours: number, echo: number): string => `${figure(ours / echo)}× (${figure(echo)} µs)`;
  const row = (measure: string, ours: number): Row => ({
    measure: `Round trip, ${measure}, against a bare UDP echo`,
    result: `${figure(ours)} µs: ${against(ours, alike)} at the same priority, ${against(ours, ordinary)} at the ordinary`,
    target: "within 2×",
    met: ours / alike <= 2,
  });
  return [
    // RTP-MIDI's input has the sender's time, so it cannot tell when a message arrived.
    row(`${PROTOCOLS.midi2}, port to port through a thru connection`, medianOf("midi2", "port")),
    ...Object.entries(PROTOCOLS).map(([name, title]) => row(`${title}, \`send\` to listener`, medianOf(name, "app"))),
  ];
}

async function timing(rounds: number): Promise<Row> {
  const row = { measure: "Timing at the receiver, busy main thread, against `rtpmidi`", target: "20×" };
  if (!existsSync(rtpmidiFolder))
    return { ...row, result: "not measured: run test/network/install-rtpmidi", met: false };
  const results = await interleaved<number[]>("network-timing.ts", ["midiloom", "rtpmidi"], rounds);
  const [ours, theirs] = Object.values(results).map((all) => median(all.map((round) => percentile(round, 0.99))));
  const result = `p99 ${figure(theirs! / ours!)}× smaller (${figure(ours!)} µs against ${figure(theirs!)})`;
  return { ...row, result, met: theirs! / ours! >= 20 };
}

async function crowds(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const [name, title] of Object.entries(PROTOCOLS)) {
    const { sent, inOrder, perSecond } = await trial<Record<string, number>>("crowd.ts", [name]);
    rows.push({
      measure: `One ${title} host, 64 sessions of 1,000 messages a second`,
      result: `${sent! - inOrder!} of ${figure(sent!)} lost, at ${figure(perSecond!)} a second`,
      target: "none lost",
      met: inOrder === sent && perSecond! > 63_000,
    });
  }
  return rows;
}
