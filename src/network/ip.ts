import { isIP } from "node:net";

/** Without repeats, and IPv4 first: a host with several IPv6 addresses may answer from another than was asked. */
export function bestFirst(addresses: readonly string[]): string[] {
  return [...new Set(addresses.map(canonical))].sort((one, other) => isIP(one) - isIP(other));
}

export function isLoopback(address: string): boolean {
  return address === "::1" || address.startsWith("127.");
}

/** As a socket reports it. */
export function canonical(address: string): string {
  if (isIP(address) !== 6) return address;
  const [, bare, zone] = /^([^%]*)(.*)$/.exec(address)!;
  const spelt = new URL(`udp://[${bare}]`).hostname.slice(1, -1);
  const [, high, low] = /^::ffff:(\w+):(\w+)$/.exec(spelt) ?? [];
  if (high === undefined) return spelt + zone;
  return Buffer.from(high.padStart(4, "0") + low!.padStart(4, "0"), "hex").join(".");
}
