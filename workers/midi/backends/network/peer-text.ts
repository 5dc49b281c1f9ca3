import { cutToBytes, harmless } from "../../../../src/protocol/network-api.js";

/** Text from a peer: up to its first zero, at most `limit` bytes, and with nothing that could steer a terminal. */
export function readPeerText(bytes: Buffer, limit: number): string {
  const zero = bytes.indexOf(0);
  const text = bytes.toString("utf8", 0, Math.min(zero < 0 ? bytes.length : zero, limit + 3));
  return harmless(cutToBytes(text, limit));
}
