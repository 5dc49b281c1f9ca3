import type { Subnet } from "../../../../src/protocol/network-api.js";

// node:net has `BlockList` for this, but is slow to load, and every engine would pay for that.

export function isInSubnet(address: string, subnet: Subnet): boolean {
  const bits = bitsOf(address);
  const wanted = bitsOf(subnet.address);
  return bits.length === wanted.length && bits.startsWith(wanted.slice(0, subnet.prefix));
}

function bitsOf(address: string): string {
  const binary = (parts: string[], radix: number, width: number): string =>
    parts.map((part) => Number.parseInt(part, radix).toString(2).padStart(width, "0")).join("");
  if (!address.includes(":")) return binary(address.split("."), 10, 8);
  // A URL has it in hex throughout.
  const [start = "", end = ""] = new URL(`udp://[${address.replace(/%.*/, "")}]`).hostname
    .slice(1, -1)
    .split("::")
    .map((half) => binary(half.split(":").filter(Boolean), 16, 16));
  return start + end.padStart(128 - start.length, "0");
}
