import { hostname } from "node:os";
import { badArgument, checkChoice, checkNumber, checkText } from "../check.js";
import { MidiError } from "../errors.js";
import { PROTOCOLS, type Protocol } from "../message/ump/packet.js";
import {
  cutToBytes,
  NAME_BYTES,
  type NetworkProtocol,
  OWN_PRODUCT,
  type SessionConfig,
} from "../protocol/network-api.js";
import { warnOnce } from "../warn.js";

/** How many earlier commands each datagram repeats, as the specification advises. */
const FEC_REPEATS = 2;

/** What `connect` and `listen` both take. */
export interface SessionOptions {
  /** What peers see, in at most 98 bytes. By default the client's name and the machine's. */
  readonly name?: string | undefined;
  /** A peer that is silent for this long is lost. Default 5000. */
  readonly timeoutMs?: number | undefined;
  /** RTP-MIDI: whether to send and obey the recovery journal. Default `true`. */
  readonly journal?: boolean | undefined;
  /** Network MIDI 2.0: whether each datagram repeats the two before it. Default `true`. */
  readonly fec?: boolean | undefined;
  /** Network MIDI 2.0: `"midi1"` offers only MIDI 1.0's voice messages. The default, `"midi2"`, offers both. */
  readonly midiProtocol?: Protocol | undefined;
  /** Aborting it gives up opening. It has no effect afterwards. */
  readonly signal?: AbortSignal | undefined;
}

export const SESSION_KEYS = {
  name: true,
  timeoutMs: true,
  journal: true,
  fec: true,
  midiProtocol: true,
  signal: true,
} as const;

/** Someone who turns off the other protocol's repair still has the trouble that they meant to end. */
function warnOfOtherProtocol(protocol: NetworkProtocol, { journal, fec }: SessionOptions): void {
  if (protocol === "rtp" && fec === false && journal !== false) {
    warnOnce('RTP-MIDI ignores "fec". Did you mean "journal"?');
  }
  if (protocol === "midi2" && journal === false && fec !== false) {
    warnOnce('Network MIDI 2.0 ignores "journal". Did you mean "fec"?');
  }
}

export function sessionConfig(protocol: NetworkProtocol, clientName: string, options: SessionOptions): SessionConfig {
  warnOfOtherProtocol(protocol, options);
  const name = checkText("name", options.name ?? cutToBytes(`${clientName} on ${hostname()}`, NAME_BYTES));
  if (Buffer.byteLength(name) > NAME_BYTES) throw badArgument("name", `at most ${NAME_BYTES} bytes long`, name);
  return {
    protocol,
    name,
    // Peers remember us by it, so it is the same after a restart.
    productId: OWN_PRODUCT + Bun.SHA256.hash(`${hostname()} ${name}`, "hex").slice(0, 12),
    timeoutMs: checkNumber("timeoutMs", options.timeoutMs ?? 5000, 100, 600_000),
    journal: checkChoice("journal", options.journal ?? true, [true, false]),
    fec: checkChoice("fec", options.fec ?? true, [true, false]) ? FEC_REPEATS : 0,
    midiProtocol: checkChoice("midiProtocol", options.midiProtocol ?? "midi2", PROTOCOLS),
  };
}

/** Its errors never show the value. */
export function checkSecret(name: string, value: unknown, protocol: NetworkProtocol): string {
  if (protocol === "rtp") {
    throw new MidiError(
      "invalid-argument",
      "RTP-MIDI cannot authenticate. Only Network MIDI 2.0 takes a secret or users",
    );
  }
  if (typeof value === "string" && value !== "") return value;
  throw new MidiError("invalid-argument", `${name} must be a string that is not empty`);
}

export function checkUser(value: unknown): string {
  const user = checkText("A user's name", value);
  if (Buffer.byteLength(user) <= NAME_BYTES) return user;
  throw badArgument("A user's name", `at most ${NAME_BYTES} bytes long`, user);
}
