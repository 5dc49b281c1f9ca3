import { checkArray, checkChoice } from "../check.js";
import { addressByte, addressOf, type CIAddress, type RequestOptions } from "./core/device.js";
import { inquire, MORE } from "./core/inquiry.js";
import { category, nakCode } from "./core/messages.js";
import type { CINode } from "./core/node.js";
import type { Peer } from "./core/peers.js";
import { callApp } from "./profiles/profile-host.js";
import { copyBytes } from "./transport/base-transport.js";

const kindBits = {
  timeCode: ["system", 0x01],
  songPosition: ["system", 0x02],
  songSelect: ["system", 0x04],
  pitchBend: ["channelControllers", 0x01],
  controlChange: ["channelControllers", 0x02],
  rpn: ["channelControllers", 0x04],
  nrpn: ["channelControllers", 0x08],
  programChange: ["channelControllers", 0x10],
  channelPressure: ["channelControllers", 0x20],
  notes: ["noteData", 0x01],
  polyPressure: ["noteData", 0x02],
  perNotePitchBend: ["noteData", 0x04],
  registeredPerNote: ["noteData", 0x08],
  assignablePerNote: ["noteData", 0x10],
} as const;
const dataControls = { none: 0x00, changed: 0x01, all: 0x7f } as const;
const MESSAGE_REPORT_FEATURE = 0x01;

/** A kind of state that a message report can hold. */
export type ReportKind = keyof typeof kindBits;

/** What a message report should cover. */
export interface ReportRequest {
  readonly address: CIAddress;
  readonly kinds: readonly ReportKind[];
  /** Every value, only those that differ from their default, or none, which asks only for the kinds on offer. */
  readonly values: "all" | "changed" | "none";
}

/** A device's present state, as ordinary MIDI messages. */
export interface MessageReport {
  /** Those of the requested kinds that the device reports. */
  readonly kinds: readonly ReportKind[];
  readonly messages: readonly Uint8Array[];
}

/** How your app answers a request for its state. */
export interface MessageReporter {
  readonly kinds: readonly ReportKind[];
  /** Returns the messages, or undefined if the address is not in use. */
  report(request: ReportRequest): Iterable<ArrayLike<number>> | undefined;
}

type Bits = Record<(typeof kindBits)[ReportKind][0] | "reserved", number>;

const allKinds = Object.keys(kindBits) as ReportKind[];

function bitsOf(kinds: readonly ReportKind[]): Bits {
  checkArray("kinds", kinds);
  const bits = { system: 0, reserved: 0, channelControllers: 0, noteData: 0 };
  for (const kind of kinds) {
    const [field, bit] = kindBits[checkChoice("A report kind", kind, allKinds)];
    bits[field] |= bit;
  }
  return bits;
}

function kindsIn(bits: Bits): ReportKind[] {
  return allKinds.filter((kind) => bits[kindBits[kind][0]] & kindBits[kind][1]);
}

export function readProcessCapabilities(node: CINode, peer: Peer, options: RequestOptions) {
  return inquire(node, peer, {
    ...options,
    body: { type: "processCapabilities" },
    read: (message) =>
      message.type === "processCapabilitiesReply"
        ? { messageReport: (message.features & MESSAGE_REPORT_FEATURE) !== 0 }
        : undefined,
  });
}

export function readMessageReport(
  node: CINode,
  peer: Peer,
  options: RequestOptions & Partial<ReportRequest>,
): Promise<MessageReport> {
  const address = addressByte(options.address);
  const dataControl = dataControls[checkChoice("values", options.values ?? "all", ["all", "changed", "none"])];
  let report: { kinds: ReportKind[]; messages: Uint8Array[] } | undefined;
  return inquire<MessageReport>(node, peer, {
    ...options,
    address,
    body: { type: "messageReport", dataControl, ...bitsOf(options.kinds ?? allKinds) },
    keepsReplies: true,
    read(message) {
      if (message.address !== address) return undefined;
      if (message.type !== "messageReportReply") return message.type === "messageReportEnd" ? report : undefined;
      report = { kinds: kindsIn(message), messages: [] };
      return MORE;
    },
    readMidi(data) {
      // A clock or a dump that runs meanwhile is no part of the report.
      if (!report || data[0] === 0xf0 || data[0]! >= 0xf8) return undefined;
      report.messages.push(data);
      return MORE;
    },
  });
}

export function serveMessageReports(node: CINode, reporter: MessageReporter): void {
  const offered = kindsIn(bitsOf(reporter.kinds));
  node.discovery.offer(category.processInquiry);
  node.serve(["processCapabilities"], (_, peer) =>
    node.send(peer, { type: "processCapabilitiesReply", features: MESSAGE_REPORT_FEATURE }),
  );
  node.serve(["messageReport"], async (message, peer) => {
    const { address, dataControl } = message;
    const kinds = kindsIn(message).filter((kind) => offered.includes(kind));
    const values = (["none", "changed"] as const).find((name) => dataControls[name] === dataControl) ?? "all";
    const messages = callApp("The message reporter", () => {
      const reported = reporter.report({ address: addressOf(address), kinds, values });
      return reported && Array.from(reported, (data) => copyBytes("A reported message", data));
    });
    if (!messages) return node.refuse(message, peer.sourceId, nakCode.addressNotInUse, "nothing is at this address");
    if (peer.destinationId === undefined) await node.discovery.locate(peer);
    // All in one go, so that no other report gets in between.
    await Promise.all([
      node.send(peer, { type: "messageReportReply", ...bitsOf(kinds) }, address),
      ...(values === "none" ? [] : messages).map((data) => node.transport.send(data, peer.destinationId!)),
      node.send(peer, { type: "messageReportEnd" }, address),
    ]);
  });
}
