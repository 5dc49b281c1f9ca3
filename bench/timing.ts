import { figure, interleaved, median, percentile, printTable, type Row } from "./harness";
import { plotErrors } from "./plot";

const PEERS = ["jzz", "midi-player-js"];
const LABELS: Record<string, string> = {
  midiloom: "midiloom",
  unprivileged: "midiloom, realtime: false",
  loaded: "midiloom, with other traffic",
  floor: "Bare worker",
  jzz: "JZZ",
  "midi-player-js": "midi-player-js",
};
const CASES = [
  ...["midiloom", "floor", ...PEERS].map((name) => `${name} idle`),
  ...Object.keys(LABELS).map((name) => `${name} busy`),
];

export async function benchTiming(rounds: number, plotFile?: string): Promise<Row[]> {
  const errors = await interleaved<number[]>("timing.ts", CASES, rounds);
  const errorOf = (name: string, share: number) => median(errors[name]!.map((round) => percentile(round, share)));
  printTable(
    ["Timing error, µs", "Main thread", "p50", "p99", "Worst"],
    CASES.map((name) => {
      const [player, load] = name.split(" ");
      return [LABELS[player!]!, load!, ...[0.5, 0.99, 1].map((share) => figure(errorOf(name, share)))];
    }),
  );
  if (plotFile) {
    const curves = Object.entries(LABELS).map(([name, label]) => ({ label, errors: errors[`${name} busy`]!.flat() }));
    await Bun.write(plotFile, plotErrors(curves));
  }

  const againstPeers = (measure: string, player: string, load: string, p50: number, p99: number): Row => {
    const [ratio50, ratio99] = [0.5, 0.99].map(
      (share) =>
        Math.min(...PEERS.map((peer) => errorOf(`${peer} ${load}`, share))) / errorOf(`${player} ${load}`, share),
    );
    const result = `p50 ${figure(ratio50!)}×, p99 ${figure(ratio99!)}× smaller`;
    return { measure, result, target: `${p50}×, ${p99}×`, met: ratio50! >= p50 && ratio99! >= p99 };
  };
  const againstFloor = (measure: string, player: string): Row => {
    const ratio = errorOf(`${player} busy`, 0.99) / errorOf("floor busy", 0.99);
    return { measure, result: `${figure(ratio)}×`, target: "within 2×", met: ratio <= 2 };
  };
  return [
    againstPeers("Timing error, busy main thread, against the better peer", "midiloom", "busy", 500, 100),
    againstPeers("The same with `realtime: false`", "unprivileged", "busy", 300, 5),
    againstPeers("The same with an idle main thread", "midiloom", "idle", 30, 5),
    againstFloor("p99 against the bare worker, busy main thread", "midiloom"),
    againstFloor("The same while input, thru, a SysEx dump and scans run", "loaded"),
  ];
}
