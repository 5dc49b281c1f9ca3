import type { NetworkProtocol } from "../../protocol/network-api.js";

/** As in `_apple-midi._udp.local`. */
export const SERVICE_TYPES: Readonly<Record<NetworkProtocol, string>> = { rtp: "apple-midi", midi2: "midi2" };

/** The keys of a Network MIDI 2.0 host's TXT record. */
export const Txt = { name: "UMPEndpointName", productId: "ProductInstanceId" } as const;
