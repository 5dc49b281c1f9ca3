import { lookup } from "node:dns/promises";
import { isIP } from "node:net";
import { unescape as unescapeUrl } from "node:querystring";
import { badArgument, shown } from "../check.js";
import { MidiError } from "../errors.js";
import type { NetworkProtocol } from "../protocol/network-api.js";
import { bestFirst, canonical } from "./ip.js";

export const PROTOCOLS: readonly NetworkProtocol[] = ["rtp", "midi2"];
export const DEFAULT_PORTS: Readonly<Record<NetworkProtocol, number>> = { rtp: 5004, midi2: 5673 };
/** RTP-MIDI needs the port above too. */
export const HIGHEST_PORTS: Readonly<Record<NetworkProtocol, number>> = { rtp: 65_534, midi2: 65_535 };

/** `URL` refuses the zone that a link-local IPv6 address needs. */
const URL_FORM = /^(rtp|midi2):\/\/(?:([^@/]*)@)?(?:\[([^\]]+)\]|([^\s:/?#@[\]]+))(?::(\d+))?\/?(?:\?(.*))?$/i;
const SWITCHES: Readonly<Record<NetworkProtocol, string>> = { rtp: "journal=off", midi2: "fec=off" };

export interface Target {
  readonly protocol: NetworkProtocol;
  readonly host: string;
  readonly port: number;
  readonly user?: string | undefined;
  /** False if the URL turns off the journal or the error correction. */
  readonly repairs: boolean;
}

export function parseUrl(url: string): Target {
  const [, scheme, user, ipv6, name, digits, query] = URL_FORM.exec(url.trim()) ?? [];
  if (/\/\/[^/@]*:.*@/.test(url)) {
    throw new MidiError("invalid-argument", "A URL must not hold a password, which would show in lists and logs");
  }
  // What follows a ? is never shown, since people try to give a secret there.
  const bare = url.replace(/\?.*/s, "");
  if (scheme === undefined || (ipv6 !== undefined && isIP(ipv6) !== 6)) {
    throw badArgument("The URL", "like rtp://studio.local, midi2://10.0.0.5:5673 or rtp://[fd00::5]:5004", bare);
  }
  const protocol = scheme.toLowerCase() as NetworkProtocol;
  const port = Number(digits ?? DEFAULT_PORTS[protocol]);
  if (port < 1 || port > HIGHEST_PORTS[protocol]) {
    throw badArgument(`The port in ${bare}`, `from 1 to ${HIGHEST_PORTS[protocol]}`, port);
  }
  if (query !== undefined && query !== SWITCHES[protocol]) {
    throw new MidiError("invalid-argument", `What follows the ? after ${shown(bare)} must be ${SWITCHES[protocol]}`);
  }
  // A strict URL spells the % before a zone as %25.
  const host = ipv6?.replace(/%25(?=\D)/, "%") ?? name!;
  return { protocol, host, port, user: user && unescapeUrl(user), repairs: query === undefined };
}

/** A host's addresses, IPv4 first, spelt as a socket reports them. */
export async function resolveHost(host: string, signal?: AbortSignal): Promise<string[]> {
  if (isIP(host)) return [canonical(host)];
  const bySystem = lookup(host, { all: true }).then((found) => found.map(({ address }) => address));
  const done = new AbortController();
  // Not every system knows names that end in .local, and those that do not may take long to say so.
  const askNeighbours = async (): Promise<string[]> =>
    (await import("./discovery/browser.js")).resolveLocal(host, AbortSignal.any([done.signal, signal ?? done.signal]));
  try {
    const found = await Promise.any(/\.local\.?$/i.test(host) ? [bySystem, askNeighbours()] : [bySystem]);
    return bestFirst(found);
  } catch (thrown) {
    const cause = (thrown as AggregateError).errors[0];
    throw new MidiError("not-found", `No machine is known by the name ${shown(host)}`, { cause });
  } finally {
    done.abort();
  }
}
