import { isIP } from "node:net";
import { badArgument, checkText } from "../check.js";
import { MidiError } from "../errors.js";
import type { NetworkProtocol, Peer, Rule, Subnet } from "../protocol/network-api.js";
import { resolveHost } from "./addresses.js";
import { checkSecret, checkUser } from "./session-options.js";

/**
 * Who may join a host: anyone; the machines on a list of addresses, subnets such as `"10.0.0.0/24"` and host names;
 * those for which a function gives `true`; or, for Network MIDI 2.0, those that know a secret or a user's password.
 */
export type AcceptRule =
  | "anyone"
  | readonly string[]
  | ((peer: Peer) => boolean | Promise<boolean>)
  | { readonly secret: string }
  | { readonly users: Readonly<Record<string, string>> };

export async function ruleOf(accept: AcceptRule, protocol: NetworkProtocol): Promise<Rule> {
  if (accept === "anyone") return { kind: "anyone" };
  if (typeof accept === "function") return { kind: "ask" };
  if (Array.isArray(accept)) return { kind: "list", subnets: (await Promise.all(accept.map(subnetsOf))).flat() };
  const keys = typeof accept === "object" && accept !== null ? Object.keys(accept).join() : "";
  const { secret, users } = (keys ? accept : {}) as { secret?: unknown; users?: unknown };
  if (keys === "secret") return { kind: "secret", secret: checkSecret("secret", secret, protocol) };
  if (keys === "users") return { kind: "users", passwords: passwordsOf(users, protocol) };
  // What was given is not shown, since it may be a secret in the wrong place.
  throw new MidiError(
    "invalid-argument",
    'accept must say who may join: "anyone", a list of addresses, a function, { secret } or { users }',
  );
}

function passwordsOf(users: unknown, protocol: NetworkProtocol): Map<string, string> {
  const entries = typeof users === "object" && users !== null && !Array.isArray(users) ? Object.entries(users) : [];
  if (entries.length === 0) {
    throw new MidiError("invalid-argument", "users must be an object that gives each user's name a password");
  }
  return new Map(entries.map(([user, password]) => [checkUser(user), checkSecret("A password", password, protocol)]));
}

async function subnetsOf(entry: unknown): Promise<Subnet[]> {
  const [host = "", ...prefix] = checkText("Each entry of accept", entry).trim().split("/");
  const bitsOf = (address: string): number => (isIP(address) === 4 ? 32 : 128);
  const isMistyped = !isIP(host) && (prefix.length > 0 || /^[\d.]*$|[\s:*,]/.test(host));
  if (isMistyped || (prefix.length > 0 && !(/^\d+$/.test(prefix.join("/")) && Number(prefix[0]) <= bitsOf(host)))) {
    throw badArgument("Each entry of accept", "an address, a subnet such as 10.0.0.0/24, or a host name", entry);
  }
  if (prefix.length > 0) return [{ address: host, prefix: Number(prefix[0]) }];
  return (await resolveHost(host)).map((address) => ({ address, prefix: bitsOf(address) }));
}
