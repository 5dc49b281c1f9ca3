// The hosts that `ports --network` shows.

import type { FoundPeer } from "../network/index.js";
import { messageOf } from "./command.js";
import { loadNetwork } from "./network.js";
import { warn } from "./terminal/print.js";

/** Long enough for a question to be asked twice, and answered. */
const SEARCH_MS = 2000;

export type PeerListener = (event: "added" | "removed", peer: FoundPeer) => void;

/** Resolves with the hosts that answer at once. `onChange` hears of those that come or go after that, until `signal`. */
export async function findPeers(signal: AbortSignal, onChange?: PeerListener): Promise<FoundPeer[]> {
  const { browse } = await loadNetwork();
  const peers = new Set<FoundPeer>();
  const done = new AbortController();
  let tell: PeerListener = (event, peer) => (event === "added" ? peers.add(peer) : peers.delete(peer));
  const follow = async (): Promise<void> => {
    const options = {
      signal: AbortSignal.any([signal, done.signal]),
      onGone: (peer: FoundPeer) => tell("removed", peer),
    };
    for await (const peer of browse(options)) tell("added", peer);
  };
  const following = follow().catch((thrown) => warn(`${messageOf(thrown)}. A host can still be reached by its URL.`));
  await Promise.race([following, Bun.sleep(SEARCH_MS)]);
  if (onChange) tell = onChange;
  else done.abort();
  return [...peers].sort((one, other) => one.name.localeCompare(other.name) || one.url.localeCompare(other.url));
}
