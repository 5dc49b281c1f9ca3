import { packetFromWord } from "../../src/message/ump/packet.js";
import { packWord, Status } from "../../src/message/word.js";
import { markHold } from "../../src/protocol/holds.js";
import type { MidiApi } from "../../src/protocol/midi-api.js";
import { groupFlags, Kind, Message } from "../../src/ring/message.js";
import type { Outgoing, Sink } from "../../src/ring/packet.js";

/** Puts messages that came through Comlink in their lane, where they merge with all others and keep the port's pace. */
export function submitProxySend(
  sink: Sink<Outgoing>,
  now: number,
  ...[endpoint, stream, ticket, messages, group = 0]: Parameters<MidiApi["send"]>
): void {
  const message = new Message();
  for (const bytes of messages) {
    const word = packWord(bytes[0]!, bytes[1], bytes[2]);
    if (bytes[0] === Status.sysex) message.set(Kind.sysex, now, endpoint, stream, 0, groupFlags(group)).with(bytes);
    else if (group === 0) message.set(Kind.short, now, endpoint, stream, word);
    else message.set(Kind.ump, now, endpoint, stream, packetFromWord(group, word));
    message.ticket = ticket;
    markHold(message);
    sink.write(message);
  }
  sink.write({ type: "expect", ticket, count: messages.length });
}
