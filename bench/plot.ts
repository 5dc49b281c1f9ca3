import { percentile } from "./harness";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [820, 380, 64, 590, 44, 330];
const COLOURS = ["#0b6bcb", "#56b4e9", "#d55e00", "#777777"];
const DECADES = ["0.1 µs", "1 µs", "10 µs", "100 µs", "1 ms", "10 ms", "100 ms"];
const SHARES = [0, 0.5, 0.9, 0.99, 0.999];

/** Timing error by percentile, both on logarithmic scales. Errors are in microseconds. */
export function plotErrors(curves: { label: string; errors: number[] }[]): string {
  const x = (share: number) => (LEFT - (Math.log10(1 - share) / 3) * (RIGHT - LEFT)).toFixed(1);
  const y = (error: number) => (BOTTOM - ((Math.log10(Math.max(0.1, error)) + 1) / 6) * (BOTTOM - TOP)).toFixed(1);
  const shares = Array.from({ length: 61 }, (_, step) => 1 - 10 ** (-step / 20));
  const parts = [
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    `<text x="${LEFT}" y="24" font-size="15" font-weight="bold">Timing error at the call into ALSA, with the main thread blocked 20 ms in every 25</text>`,
    `<text x="${(LEFT + RIGHT) / 2}" y="${BOTTOM + 40}" text-anchor="middle">Share of events within the error</text>`,
    ...DECADES.map((label, decade) => {
      const at = y(10 ** (decade - 1));
      return `<path d="M${LEFT} ${at}H${RIGHT}" stroke="#e2e2e2"/><text x="${LEFT - 8}" y="${at}" dy="4" text-anchor="end">${label}</text>`;
    }),
    ...SHARES.map((share) => `<text x="${x(share)}" y="${BOTTOM + 18}" text-anchor="middle">${share * 100}%</text>`),
    ...curves.map(({ label, errors }, index) => {
      const points = shares.map((share) => `${x(share)},${y(percentile(errors, share))}`).join(" ");
      const key = `M${RIGHT + 16} ${TOP + 10 + index * 22}h20`;
      const text = `<text x="${RIGHT + 42}" y="${TOP + 14 + index * 22}">${label}</text>`;
      return `<path d="M${points} ${key}" fill="none" stroke="${COLOURS[index]}" stroke-width="2"/>${text}`;
    }),
  ];
  const size = `viewBox="0 0 ${WIDTH} ${HEIGHT}" width="${WIDTH}" height="${HEIGHT}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12">\n${parts.join("\n")}\n</svg>\n`;
}
