import { checkChoice, checkFunction, checkSignal } from "../check.js";
import { checkOptions } from "../engine/options.js";
import type { NetworkProtocol } from "../protocol/network-api.js";
import { BufferedReader } from "../stream.js";
import { PROTOCOLS } from "./addresses.js";
import type { FoundPeer } from "./discovery/directory.js";

const UNREAD_PEERS = 1024;

/** Options of `browse`. */
export interface BrowseOptions {
  /** By default both. */
  readonly protocol?: NetworkProtocol | undefined;
  /** Called with a peer that was found earlier, when it has gone. If it returns, it is found again. */
  readonly onGone?: ((peer: FoundPeer) => void) | undefined;
  /** Aborting it ends the loop, without an error. */
  readonly signal?: AbortSignal | undefined;
}

/**
 * Gives each host that announces itself on the local network by DNS-SD, as it is found. It needs no engine. It throws
 * `io-error` where multicast cannot be used at all.
 *
 * @example
 * for await (const peer of browse({ signal: AbortSignal.timeout(2000) })) console.log(peer.name, peer.url);
 */
export async function* browse(options: BrowseOptions = {}): AsyncGenerator<FoundPeer, void, undefined> {
  checkOptions("browse", options, { protocol: true, onGone: true, signal: true });
  const { protocol, onGone = () => {} } = options;
  const protocols = protocol === undefined ? PROTOCOLS : [checkChoice("protocol", protocol, PROTOCOLS)];
  const signal = checkSignal(options.signal);
  checkFunction("onGone", onGone);

  const { watchPeers } = await import("./discovery/browser.js");
  if (signal?.aborted) return;
  const changes = new BufferedReader<{ readonly peer: FoundPeer; readonly gone: boolean }>(UNREAD_PEERS, () => {});
  const end = (): void => changes.end();
  using _watch = watchPeers(
    protocols,
    (peer, gone) => changes.push({ peer, gone }),
    (error) => changes.end(error),
  );
  signal?.addEventListener("abort", end);
  try {
    for await (const { peer, gone } of changes) {
      if (gone) onGone(peer);
      else yield peer;
    }
  } finally {
    signal?.removeEventListener("abort", end);
  }
}
