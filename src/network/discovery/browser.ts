import type { NetworkProtocol } from "../../protocol/network-api.js";
import { Directory, type FoundPeer, same, typeOf } from "./directory.js";
import { Multicast } from "./multicast.js";

const TICK_MS = 250;
/** Questions are repeated ever more slowly, but often enough to renew records that live for a minute. */
const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 25_000;
/** The parts of one announcement may come in several responses. */
const SETTLE_MS = 20;
const RESOLVE_MS = 2500;

/** Tells of each host that is found or has gone, until it is disposed of. */
export function watchPeers(
  protocols: readonly NetworkProtocol[],
  onChange: (peer: FoundPeer, gone: boolean) => void,
  onError: (error: Error) => void,
): Disposable {
  const directory = new Directory(protocols);
  const known = new Map<string, FoundPeer>();
  let settling: ReturnType<typeof setTimeout> | undefined;
  let [askAt, pauseMs, followUpAt] = [0, FIRST_PAUSE_MS, 0];

  const multicast = new Multicast((records) => {
    if (directory.learn(records, performance.now())) settling ??= setTimeout(survey, SETTLE_MS);
  }, onError);

  function survey(): void {
    const now = performance.now();
    const { peers, questions } = directory.survey(now);
    clearTimeout(settling);
    settling = undefined;
    for (const [key, peer] of known) if (!peers.has(key) && known.delete(key)) onChange(peer, true);
    for (const [key, peer] of peers) if (!known.has(key) && known.set(key, peer)) onChange(peer, false);
    if (questions.length > 0 && now >= followUpAt) {
      followUpAt = now + pauseMs / 2;
      multicast.ask(questions);
    }
    if (now < askAt) return;
    multicast.ask(protocols.map((protocol) => ({ name: typeOf(protocol), type: "PTR" })));
    askAt = now + pauseMs;
    pauseMs = Math.min(LONGEST_PAUSE_MS, 2 * pauseMs);
  }

  const ticking = setInterval(survey, TICK_MS);
  survey();
  return {
    [Symbol.dispose]() {
      clearInterval(ticking);
      clearTimeout(settling);
      multicast.close();
    },
  };
}

/** The addresses of a name that ends in `.local`. Rejects if nobody answers. */
export async function resolveLocal(host: string, signal: AbortSignal): Promise<string[]> {
  const name = host.replace(/\.$/, "");
  const { promise, resolve, reject } = Promise.withResolvers<string[]>();
  const end = AbortSignal.any([signal, AbortSignal.timeout(RESOLVE_MS)]);
  end.throwIfAborted();
  end.addEventListener("abort", () => reject(end.reason));
  const multicast = new Multicast((records) => {
    const own = records.filter((record) => same(record.name) === same(name));
    const addresses = own.flatMap((record) =>
      (record.type === "A" || record.type === "AAAA") && record.ttl ? record.data : [],
    );
    if (addresses.length > 0) resolve(addresses);
  }, reject);
  const ask = (): void => multicast.ask((["A", "AAAA"] as const).map((type) => ({ name, type })));
  const asking = setInterval(ask, FIRST_PAUSE_MS);
  ask();
  return promise.finally(() => {
    clearInterval(asking);
    multicast.close();
  });
}
