import type { NetworkProtocol, Peer } from "../../../../src/protocol/network-api.js";
import type { PortInfo } from "../../../../src/protocol/ports.js";
import { stableId } from "../../../../src/protocol/stable-id.js";

const DRIVERS: Readonly<Record<NetworkProtocol, string>> = { rtp: "RTP-MIDI", midi2: "Network MIDI 2.0" };

export interface PortPair {
  readonly source: PortInfo;
  readonly destination: PortInfo;
}

/**
 * Describes a new session's ports. A peer that returns gets the ids that it had, and so the properties that the app
 * has set. But it never gets ids that are in use: whoever takes a name must not inherit another's connections.
 * `url` is given for a session that we opened.
 */
export function namePorts(
  peer: Peer,
  url: string | undefined,
  others: readonly PortPair[],
  isOpen: (id: string) => boolean,
): PortPair {
  const name = peer.name.trim() || peer.address;
  const driver = DRIVERS[peer.protocol];
  const identity: [string, ...string[]] = url ? [url] : [name, driver, peer.productId ?? "", peer.user ?? ""];
  let twin = 0;
  while (others.some(({ source }) => source.name === name && source.twin === twin)) twin++;

  for (let count = 1; ; count++) {
    const idOf = (part: string): string => stableId(...identity, String(count), part);
    const deviceId = url === undefined ? idOf("device") : count === 1 ? url : `${url} #${count}`;
    const isTaken = others.some(({ source }) => source.owner?.deviceId === deviceId);
    if (isTaken || isOpen(idOf("source")) || isOpen(idOf("destination"))) continue;
    const owner = { deviceId, deviceName: name, entityId: idOf("entity"), entityName: name };
    const common = { name, twin, owner, driver, hardware: false, looped: false };
    return {
      source: { id: idOf("source"), direction: "source", ...common },
      destination: { id: idOf("destination"), direction: "destination", ...common },
    };
  }
}
