import { nakCode } from "./core/messages.js";
import type { CINode } from "./core/node.js";

/** Type 1, version 0, no extensions. */
const MIDI_1 = [0x01, 0x00, 0x00, 0x00, 0x00];
/** The authority of an endpoint, which leaves the lead to the other side. */
const authority = 0x30;
const testData = Array.from({ length: 48 }, (_, index) => index);

/** Takes a MIDI-CI 1.1 device through its protocol negotiation, with MIDI 1.0 as the only offer. */
export function serveProtocolNegotiation(node: CINode): void {
  node.serve(["protocolNegotiation"], (message, peer) => {
    // Only version 1.2 has a field for the protocol in use.
    const currentProtocol = message.version >= 2 ? MIDI_1 : [];
    return node.send(peer, { type: "protocolNegotiationReply", authority, protocols: [MIDI_1], currentProtocol });
  });
  node.serve(["setProtocol"], (message, peer) => {
    if (Bun.deepEquals(message.protocol, MIDI_1)) return;
    node.refuse(message, peer.sourceId, nakCode.unspecified, "only MIDI 1.0 is offered");
  });
  node.serve(["protocolTest"], (message, peer) =>
    Bun.deepEquals(message.testData, testData)
      ? node.send(peer, { type: "protocolTestReply", authority, testData })
      : node.refuse(message, peer.sourceId, nakCode.malformed, "the test data is damaged"),
  );
}
