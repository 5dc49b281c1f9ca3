import { existsSync } from "node:fs";
import { encodeMessage, type MidiMessage, noteOff, parseMessageText, parseSysexFile, type SysexOptions } from "../..";
import { defineCommand, Failure, messageOf } from "../command";
import { defaultDestination, destinationFlag, quoted } from "../endpoints";
import { readBytes } from "../files";
import { backend, integer, json, number } from "../flags";
import { showLive } from "../terminal/live-area";
import { note, printJson } from "../terminal/print";
import { counted, progressBar } from "../terminal/text";

/** Sustain, sostenuto, soft and hold 2. */
const PEDALS = [64, 66, 67, 69];

export const send = defineCommand({
  name: "send",
  operands: ["MESSAGE..."],
  operandOffers: "files",
  summary: "Send messages or SysEx files",
  details:
    "A message is hex bytes, a .syx file, or words: note-on, note-off, poly-pressure, control-change, " +
    "program-change, channel-pressure or pitch-bend with a channel (1-16) and its values, or sysex, start, stop " +
    "and the like. If one is wrong, none is sent. A note-on is left sounding.",
  flags: {
    to: destinationFlag,
    "bytes-per-second": integer("N", 1, Infinity, "The pace of SysEx; 3125 for hardware by default"),
    "interval-ms": number("MS", 0, 60_000, "Wait this long between messages, as some older synths need"),
    json,
    backend,
  },
  examples: [
    "send --to fluid note-on 1 C4 100",
    "send --to fluid program-change 1 40 control-change 1 7 100",
    "send --to fluid 80 3C 00",
    "send --to dx7 bank.syx --interval-ms 100",
  ],

  async run(flags, words, { openEngine, signal, stopped }) {
    const messages = await readMessages(words);
    const midi = await openEngine(flags.backend);
    const output = await midi.openOutput(flags.to ?? defaultDestination(midi), { releaseNotes: false });
    const totalBytes = messages.reduce((sum, message) => sum + encodeMessage(message).length, 0);
    const [destination] = output.destinations;

    const sent = { messages: 0, bytes: 0 };
    using _progress = showLive((columns) => [
      `${progressBar(sent.bytes / totalBytes, Math.min(30, columns - 28))} ${sent.bytes} of ${totalBytes} bytes`,
    ]);
    try {
      for (const message of messages) {
        if (sent.messages > 0 && flags["interval-ms"]) await Promise.race([Bun.sleep(flags["interval-ms"]), stopped]);
        signal.throwIfAborted();
        const before = sent.bytes;
        if (message.type === "sysex") {
          const onProgress: SysexOptions["onProgress"] = ({ sentBytes }) => {
            sent.bytes = before + sentBytes;
          };
          await output.sendSysex(message, { bytesPerSecond: flags["bytes-per-second"], signal, onProgress });
        } else {
          output.send(message);
          await output.drain();
        }
        sent.bytes = before + encodeMessage(message).length;
        sent.messages++;
      }
    } catch (thrown) {
      if (!midi.closed) output.send(releasesFor(messages.slice(0, sent.messages)));
      if (sent.bytes > 0) note(`Stopped after ${sent.bytes} of ${totalBytes} bytes.`);
      throw thrown;
    }
    if (flags.json) await printJson({ destination: destination!.displayName, ...sent });
    else
      note(
        `Sent ${counted(messages.length, "message")} (${counted(totalBytes, "byte")}) to ${quoted([destination!])}.`,
      );
  },
});

async function readMessages(words: readonly string[]): Promise<MidiMessage[]> {
  const parts: MidiMessage[][] = [];
  let phrase: string[] = [];
  const endPhrase = (): void => {
    if (phrase.length > 0) parts.push(parseMessageText(phrase.join(" ")));
    phrase = [];
  };
  for (const word of words) {
    // No message has a dot or a slash in it, so a file that happens to be called "stop" is not taken for one.
    if (!/[./\\]/.test(word) || (!existsSync(word) && !/\.[a-z]\w*$/i.test(word))) {
      phrase.push(word);
      continue;
    }
    endPhrase();
    parts.push(await readSysexFile(word));
  }
  endPhrase();
  return parts.flat();
}

async function readSysexFile(file: string): Promise<MidiMessage[]> {
  const contents = await readBytes(file);
  try {
    return parseSysexFile(contents);
  } catch (thrown) {
    throw new Failure(`${file}: ${messageOf(thrown)}`);
  }
}

/** Lets go of the notes and pedals that `messages` leave down. Only a run that is cut short needs it. */
function releasesFor(messages: readonly MidiMessage[]): MidiMessage[] {
  const releases = new Map<string, MidiMessage | undefined>();
  for (const message of messages) {
    if (message.type === "noteOn" || message.type === "noteOff") {
      const { channel, note } = message;
      const sounds = message.type === "noteOn" && message.velocity > 0;
      releases.set(`${channel} ${note}`, sounds ? noteOff({ channel, note }) : undefined);
    } else if (message.type === "controlChange" && PEDALS.includes(message.controller)) {
      releases.set(
        `${message.channel} pedal ${message.controller}`,
        message.value > 0 ? { ...message, value: 0 } : undefined,
      );
    }
  }
  return [...releases.values()].filter((release) => release !== undefined);
}
