import type { Rule } from "../../../../../src/protocol/network-api.js";
import { Attempt, type Command, NONCE_BYTES } from "./commands.js";

const FIRST_PENALTY_MS = 100;
const LONGEST_PENALTY_MS = 10_000;
const FORGIVEN_AFTER_MS = 60_000;

export type Proof = Extract<Command, { readonly digest: Buffer }>;

/** The digest of a secret, or of a user and a password. */
export function digestOf(nonce: Buffer, ...texts: string[]): Buffer {
  return new Bun.CryptoHasher("sha256").update(nonce).update(texts.join("")).digest();
}

/** A nonce must be ASCII, so this one holds 96 random bits. */
export function makeNonce(random: (count: number) => Buffer): Buffer {
  return Buffer.from(random((NONCE_BYTES * 3) / 4).toString("base64"));
}

/** What is wrong with a proof, as an `Attempt`, if anything. It takes as long for a near miss as for an unknown user. */
export function faultOf(proof: Proof, nonce: Buffer, rule: Rule): number | undefined {
  const user = proof.type === "userDigest" ? proof.user : "";
  const password = rule.kind === "users" ? rule.passwords.get(user) : rule.kind === "secret" ? rule.secret : undefined;
  const matches = crypto.timingSafeEqual(proof.digest, digestOf(nonce, user, password ?? ""));
  if (password === undefined) return Attempt.unknownUser;
  return matches ? undefined : Attempt.wrongDigest;
}

/** Slows the guesses from one address. Until a penalty is over, no proof from there is even looked at. */
export class Penalty {
  endsAt = -Infinity;
  #lengthMs = 0;

  /** Each is twice as long as the last. */
  impose(now: number): void {
    const forgiven = now - this.endsAt > FORGIVEN_AFTER_MS;
    this.#lengthMs = forgiven ? FIRST_PENALTY_MS : Math.min(LONGEST_PENALTY_MS, 2 * this.#lengthMs);
    this.endsAt = now + this.#lengthMs;
  }
}
