import { isMidi2 } from "../../src/message/ump/either.js";
import { packetFromWord, voiceHead } from "../../src/message/ump/packet.js";
import { scaleUp } from "../../src/message/ump/scaling.js";
import { channelOf, data1Of, data2Of, Status } from "../../src/message/word.js";
import { releaseOf, releaseValue } from "../../src/protocol/holds.js";
import type { Message } from "../../src/ring/message.js";
import { kindOfWord } from "./end-list.js";

/** Turns a note's end or a pedal's value from MIDI 1.0 into MIDI 2.0, or back. */
export function switchProtocol(message: Message): Message {
  const { shortForm: word, group } = message;
  const status = word & 0xf0;
  if (isMidi2(message.word)) {
    message.word = group === 0 ? word : packetFromWord(group, word) | 0;
    message.word1 = 0;
  } else {
    message.word = releaseOf(voiceHead(group, status >> 4, channelOf(word), data1Of(word)));
    if (status === Status.controlChange) message.word1 = scaleUp(data2Of(word), 7, 32) | 0;
    else message.word1 = status === Status.noteOn ? releaseValue(message.word) : scaleUp(data2Of(word), 7, 16) << 16;
  }
  message.kind = kindOfWord(message.word);
  return message;
}
