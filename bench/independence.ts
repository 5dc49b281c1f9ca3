// No sender pays for another's bulk.
import { figure, interleaved, median, percentile, type Row } from "./harness";

const DISTURBANCES: Record<string, string> = {
  nothing: "nothing else",
  dump: "16 MiB dumps",
  abort: "aborts of a million messages",
  signals: "aborts of 20,000 signals",
  outputs: "sends from 2,000 outputs",
  seeks: "100 seeks a second in a million events",
};

export async function benchIndependence(rounds: number): Promise<Row[]> {
  const [few, many] = Object.values(await interleaved<number>("withdrawal.ts", ["1000", "1000000"], rounds)).map(
    median,
  );
  const delays = await interleaved<number[]>("bystander.ts", Object.keys(DISTURBANCES), rounds);
  return [
    {
      measure: "Withdrawing 10 messages of a million, against 10 of a thousand",
      result: `${figure(many! / few!)}× the time (${figure(many!)} µs against ${figure(few!)})`,
      target: "within 2×",
      met: many! / few! <= 2,
    },
    ...Object.entries(DISTURBANCES).map(([name, label]) => {
      const p99 = percentile(delays[name]!.flat(), 0.99);
      const measure = `A note to another port, during ${label}`;
      return { measure, result: `p99 ${figure(p99)} µs late`, target: "under 1,000", met: p99 < 1000 };
    }),
  ];
}
