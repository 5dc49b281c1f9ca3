import { Bye, Code, type Command, Nak, type Received } from "./commands.js";

/** The answer to a command for which the receiver's state has no other use; some get none. */
export function standardReply(command: Received): Command | undefined {
  const nak = (reason: number): Command => ({ type: "nak", reason, refused: command.header });
  switch (command.type) {
    case "ping":
      return { type: "pingReply", id: command.id };
    case "bye":
      return { type: "byeReply" };
    case "data":
    case "retransmit":
    case "retransmitError":
    case "reset":
    case "resetReply":
      return { type: "bye", reason: Bye.noSession };
    case "pingReply":
    case "byeReply":
    case "nak":
      return undefined;
    case "unknown":
      return nak(Nak.unsupported);
    case "malformed":
      return command.header >>> 24 === Code.nak ? undefined : nak(Nak.malformed);
    default:
      return nak(Nak.unexpected);
  }
}

const GOODBYES = new Map<number, string>([
  [Bye.powerDown, "is powering down"],
  [Bye.tooMuchLoss, "left because too much was lost"],
  [Bye.timeout, "stopped hearing us"],
  [Bye.noSession, "no longer knows the session"],
  [Bye.protocolError, "found fault with what we sent"],
  [Bye.full, "has no room for another session"],
  [Bye.refused, "refused the invitation"],
  [Bye.authenticationFailed, "refused the secret or password"],
  [Bye.unknownUser, "does not know that user"],
  [Bye.noCommonMethod, "needs a secret, or a user and a password, that was not given"],
]);

/** What a Bye says, to follow the peer's name in a sentence. */
export function describeBye({ reason, text }: { readonly reason: number; readonly text?: string }): string {
  return `${GOODBYES.get(reason) ?? "said goodbye"}${text ? ` (${text})` : ""}`;
}
