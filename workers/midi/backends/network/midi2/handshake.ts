import type { Proof } from "./authentication.js";

/** A ping goes with each repeated invitation. A host that answers this many, and no invitation, is ignoring those. */
const IGNORED_INVITATIONS = 3;

/** How far a client's one attempt to join has come. */
export class Handshake {
  /** Those sent before the host answered. */
  invitations = 0;
  wasChallenged = false;
  /** The host has said that it is asking a person. */
  isPending = false;
  #proof: Proof | undefined;
  #proofIsRenewed = false;
  #ignored = 0;

  get proof(): Proof | undefined {
    return this.#proof;
  }

  /** The host has answered the ping that went with an invitation, but not the invitation. */
  ignored(): void {
    this.#ignored++;
  }

  /** The host has refused an invitation or a proof as unexpected. */
  unexpected(): void {
    this.#ignored = IGNORED_INVITATIONS;
    this.#proof = undefined;
  }

  /** The host has answered after all. */
  answered(): void {
    this.#ignored = 0;
  }

  /** True, once, if the host seems to have let us in with a reply that was lost, and will not say so again. */
  takeStuck(): boolean {
    const isStuck = this.#ignored >= IGNORED_INVITATIONS;
    if (isStuck) this.#ignored = 0;
    return isStuck;
  }

  /** Takes the proof for the latest nonce. `lastWasWrong` is the host's word on the one before. */
  prove(proof: Proof, lastWasWrong: boolean): "new" | "same" | "hopeless" {
    const isNew = !this.#proof?.digest.equals(proof.digest);
    if (this.#proof && lastWasWrong) {
      // Zephyr gives each invitation a nonce of its own, but checks a proof against the first one's.
      if (!isNew || this.invitations < 2 || this.#proofIsRenewed) return "hopeless";
      this.#proofIsRenewed = true;
    }
    this.#proof = proof;
    return isNew ? "new" : "same";
  }
}
