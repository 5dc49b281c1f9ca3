import { existsSync } from "node:fs";
import {
  decodeUmp,
  encodeMessage,
  type MidiMessage,
  noteOff,
  parseMessageText,
  parseSysexFile,
  type SysexOptions,
  type UmpMessage,
  ump,
} from "../../index.js";
import { defineCommand, Failure, messageOf } from "../command.js";
import { defaultDestination, destinationFlag, quoted } from "../endpoints.js";
import { readBytes } from "../files.js";
import { backend, integer, json, number } from "../flags.js";
import { showLive } from "../terminal/live-area.js";
import { note, printJson } from "../terminal/print.js";
import { counted, progressBar } from "../terminal/text.js";

/** Sustain, sostenuto, soft and hold 2. */
const PEDALS = [64, 66, 67, 69];

const PACKET_WORD = /^(?:0x)?[\da-f]{8},?$/i;

/** A message, or the words of a run of packets. */
type Part = MidiMessage | Uint32Array;

export const send = defineCommand({
  name: "send",
  operands: ["MESSAGE..."],
  operandOffers: "files",
  summary: "Send messages or SysEx files",
  details:
    "A message is hex bytes, a .syx file, or words: note-on, note-off, poly-pressure, control-change, " +
    "program-change, channel-pressure or pitch-bend with a channel (1-16) and its values, or sysex, start, stop " +
    "and the like. MIDI 2.0 packets are ump and then their words, of 8 hex digits each. If one is wrong, none is sent. A note-on is left sounding.",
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
    "send --to fluid ump 40903C00 C0000000",
    "send --to dx7 bank.syx --interval-ms 100",
  ],

  async run(flags, words, { openEngine, signal, stopped }) {
    const messages = await readMessages(words);
    const midi = await openEngine(flags.backend);
    const output = await midi.openOutput(flags.to ?? defaultDestination(midi), { releaseNotes: false });
    const totalBytes = messages.reduce((sum, message) => sum + byteCountOf(message), 0);
    const [destination] = output.destinations;

    const sent = { messages: 0, bytes: 0 };
    const begun: Part[] = [];
    using _progress = showLive((columns) => [
      `${progressBar(sent.bytes / totalBytes, Math.min(30, columns - 28))} ${sent.bytes} of ${totalBytes} bytes`,
    ]);
    try {
      for (const message of messages) {
        if (sent.messages > 0 && flags["interval-ms"]) await Promise.race([Bun.sleep(flags["interval-ms"]), stopped]);
        signal.throwIfAborted();
        const before = sent.bytes;
        begun.push(message);
        if (message instanceof Uint32Array) {
          output.sendUmp(message, { signal });
          await output.drain();
          signal.throwIfAborted();
        } else if (message.type === "sysex") {
          const onProgress: SysexOptions["onProgress"] = ({ sentBytes }) => {
            sent.bytes = before + sentBytes;
          };
          await output.sendSysex(message, { bytesPerSecond: flags["bytes-per-second"], signal, onProgress });
        } else {
          output.send(message);
          await output.drain();
        }
        sent.bytes = before + byteCountOf(message);
        sent.messages += message instanceof Uint32Array ? decodeUmp(message).length : 1;
      }
    } catch (thrown) {
      if (!midi.closed) {
        output.send(releasesFor(begun.filter((part): part is MidiMessage => !(part instanceof Uint32Array))));
        output.sendUmp(
          packetReleasesFor(begun.flatMap((part) => (part instanceof Uint32Array ? decodeUmp(part) : []))),
        );
      }
      if (sent.bytes > 0) note(`Stopped after ${sent.bytes} of ${totalBytes} bytes.`);
      throw thrown;
    }
    const { untranslated } = midi.stats();
    if (untranslated > 0) {
      throw new Failure(
        `${quoted([destination!])} got all but ${untranslated} of the messages, which its protocol cannot say`,
      );
    }
    if (flags.json) await printJson({ destination: destination!.displayName, ...sent });
    else
      note(`Sent ${counted(sent.messages, "message")} (${counted(totalBytes, "byte")}) to ${quoted([destination!])}.`);
  },
});

function byteCountOf(part: Part): number {
  return part instanceof Uint32Array ? part.byteLength : encodeMessage(part).length;
}

async function readMessages(words: readonly string[]): Promise<Part[]> {
  const parts: Part[][] = [];
  let phrase: string[] = [];
  const endPhrase = (): void => {
    if (phrase.length > 0) parts.push(parseText(phrase.join(" ")));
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

/** Packets follow the word "ump". At the very start they need none, where they could not be bytes. */
function parseText(text: string): Part[] {
  const marked = /^\s*(?:0x)?[0-7][\da-f]{7}\b/i.test(text) ? `ump ${text}` : text;
  const messagesIn = (rest: string): MidiMessage[] => (/[^\s;,]/.test(rest) ? parseMessageText(rest) : []);
  const [before = "", ...runs] = marked.split(/\bump\b/i);
  if (runs.length === 0) return parseMessageText(text);
  return [
    ...messagesIn(before),
    ...runs.flatMap((run) => {
      const words = run.match(/;|[^\s;]+/g) ?? [];
      const count = [...words, ""].findIndex((word) => !PACKET_WORD.test(word));
      const packets = Uint32Array.from(words.slice(0, count), (word) => Number.parseInt(word, 16));
      const last = decodeUmp(packets).at(-1);
      if (!last || (last.type === "unknown" && last.truncated)) {
        throw new Failure(
          `Cannot read "ump ${words.slice(0, 4).join(" ")}": it needs whole packets, in words of 8 hex digits`,
        );
      }
      return [packets, ...messagesIn(words.slice(count).join(" "))];
    }),
  ];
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

/** The same for packets. */
function packetReleasesFor(packets: readonly UmpMessage[]): UmpMessage[] {
  const releases = new Map<string, UmpMessage | undefined>();
  for (const packet of packets) {
    if (packet.type === "noteOn" || packet.type === "noteOff") {
      const { group, channel, note } = packet;
      releases.set(
        `${group} ${channel} ${note}`,
        packet.type === "noteOn" ? ump.noteOff({ group, channel, note }) : undefined,
      );
    } else if (packet.type === "controlChange" && PEDALS.includes(packet.controller)) {
      releases.set(
        `${packet.group} ${packet.channel} pedal ${packet.controller}`,
        packet.value > 0 ? { ...packet, value: 0 } : undefined,
      );
    }
  }
  const midi1 = Map.groupBy(
    packets.filter((packet) => packet.type === "midi1"),
    ({ group }) => group,
  );
  return [
    ...[...releases.values()].filter((release) => release !== undefined),
    ...[...midi1].flatMap(([group, run]) =>
      releasesFor(run.map(({ message }) => message)).map((message) => ({ ...run[0]!, group, message }) as UmpMessage),
    ),
  ];
}
