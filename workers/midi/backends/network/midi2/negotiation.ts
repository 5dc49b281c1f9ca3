import { ump } from "../../../../../src/message/ump/constructors.js";
import { decodePacket } from "../../../../../src/message/ump/decode.js";
import { encodeUmp } from "../../../../../src/message/ump/encode.js";
import { answersTo } from "../../../../../src/message/ump/endpoint-answers.js";
import type { FunctionBlock, UmpEndpoint } from "../../../../../src/message/ump/endpoint-description.js";
import { EndpointInquiry } from "../../../../../src/message/ump/endpoint-inquiry.js";
import type { UmpMessage } from "../../../../../src/message/ump/message.js";
import { GROUPS, PROTOCOLS, type Protocol } from "../../../../../src/message/ump/packet.js";
import { OWN_PRODUCT, type Peer, type SessionConfig } from "../../../../../src/protocol/network-api.js";
import { Throttle } from "../throttle.js";

/** Each may get a dozen packets in answer. */
const MESSAGES_PER_SECOND = 200;
const QUESTIONS: readonly UmpMessage["type"][] = [
  "endpointDiscovery",
  "configurationRequest",
  "functionBlockDiscovery",
];

const ALL_GROUPS = {
  block: 0,
  active: true,
  direction: "both",
  hint: "both",
  midi1Port: "no",
  firstGroup: 0,
  groups: GROUPS,
  ciVersion: 0,
  sysex8Streams: 0,
} as const satisfies FunctionBlock;

/** One session as a MIDI 2.0 endpoint: it asks the peer what it is, answers the same, and agrees on a protocol. */
export class Negotiation {
  /** True once the peer has named its protocol, and we have not asked it for another. */
  settled = false;
  readonly #config: SessionConfig;
  readonly #peerIsOurKind: boolean;
  readonly #send: (words: Uint32Array) => void;
  readonly #inquiry = new EndpointInquiry();
  readonly #messages = new Throttle(MESSAGES_PER_SECOND);
  /** What the peer has asked us to use. */
  #requested: Protocol | undefined;
  #weRequested = false;
  #appAsks = false;

  /** `send` takes any number of whole packets. */
  constructor(config: SessionConfig, peer: Peer, send: (words: Uint32Array) => void) {
    this.#config = config;
    this.#peerIsOurKind = peer.productId?.startsWith(OWN_PRODUCT) ?? false;
    this.#send = send;
  }

  get peerEndpoint(): UmpEndpoint | undefined {
    return this.#inquiry.endpoint;
  }

  get protocol(): Protocol {
    return this.#config.midiProtocol === "midi1" ? "midi1" : (this.#chosen ?? "midi2");
  }

  /**
   * What voice messages must become. They stay as they are for a peer that has not chosen, and for another midiloom,
   * which takes both kinds: translation would lose a bank select or a data entry that stands alone.
   */
  get translation(): Protocol | undefined {
    const { protocol } = this;
    return protocol === "midi2" && (this.#peerIsOurKind || !this.#chosen) ? undefined : protocol;
  }

  begin(): void {
    this.#send(encodeUmp(this.#inquiry.question));
  }

  /** The app has sent a message of discovery itself, and from now on hears the answers. */
  appAsked(): void {
    this.#appAsks = true;
    this.#requested = undefined;
  }

  /** Takes a packet for which `isDiscovery` holds. True if the app should get it too. */
  receive(packet: Uint32Array, now: number): boolean {
    if (!this.#messages.allows(now)) return false;
    const message = decodePacket(packet);
    const replies = [...this.#follow(message), ...this.#answer(message)];
    if (replies.length > 0) this.#send(encodeUmp(replies));
    return this.#appAsks && !QUESTIONS.includes(message.type);
  }

  get #chosen(): Protocol | undefined {
    const { protocol, protocols = [] } = this.#inquiry.endpoint ?? {};
    return this.#requested ?? (protocols.length === 1 ? protocols[0] : known(protocol));
  }

  #follow(message: UmpMessage): UmpMessage[] {
    const next = this.#inquiry.feed(message).filter(({ type }) => type !== "configurationRequest");
    if (message.type === "configurationRequest") this.#requested = known(message.protocol) ?? this.#requested;
    if (message.type !== "configurationNotice") return next;
    // We ask only once: the notice that follows is the truth, whatever it says.
    const wanted = this.#config.midiProtocol;
    const couldChange = this.#chosen !== wanted && this.#inquiry.endpoint?.protocols.includes(wanted);
    this.settled = !couldChange || this.#weRequested || this.#appAsks || this.#requested !== undefined;
    this.#weRequested ||= !this.settled;
    return this.settled ? [] : [ump.configurationRequest({ protocol: wanted })];
  }

  #answer(message: UmpMessage): UmpMessage[] {
    const { name, productId, midiProtocol } = this.#config;
    const functionBlocks = [{ ...ALL_GROUPS, name }];
    return answersTo(message, { name, productInstanceId: productId, protocol: this.protocol, functionBlocks }).map(
      (answer) =>
        answer.type === "endpointInfo" ? { ...answer, midi1: true, midi2: midiProtocol === "midi2" } : answer,
    );
  }
}

function known(protocol: unknown): Protocol | undefined {
  return PROTOCOLS.find((candidate) => candidate === protocol);
}
