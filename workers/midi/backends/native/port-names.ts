import type { Direction } from "../../../../src/protocol/ports";
import type { SystemPort } from "../backend";

/** ALSA gives these client numbers to sound cards; programs get higher ones. */
const FIRST_CARD_CLIENT = 16;
const FIRST_USER_CLIENT = 128;
const RTMIDI_CLIENT = /^RtMidi (?:Input|Output) Client$/;
const RTMIDI_HELPER_PORT = /^RtMidi (?:Input|Output)$/;
const SOFTWARE_LOOP = /IAC Driver|loopMIDI|LoopBe/i;
const SOFTWARE_SYNTH = /Wavetable Synth|VirtualMIDISynth/i;

/** Reads RtMidi's names, keeping their order. A port that is only RtMidi's own end of a connection gives undefined. */
export function describePorts(
  names: readonly string[],
  direction: Direction,
  platform: string,
): (SystemPort | undefined)[] {
  if (platform === "linux") return names.map((name) => describeAlsaPort(name, direction));
  const seen = new Map<string, number>();
  return names.map((listed) => {
    // On Windows RtMidi appends the port's index, which shifts when another device leaves.
    const name = platform === "win32" ? listed.replace(/ \d+$/, "") : listed;
    if (name === "") return undefined;
    const occurrence = seen.get(name) ?? 0;
    seen.set(name, occurrence + 1);
    const [, entity = "1", device = name] = /^MIDI(?:IN|OUT)(\d+) \((.+)\)$/.exec(name) ?? [];
    const looped = SOFTWARE_LOOP.test(name);
    return {
      direction,
      address: `${name}#${occurrence}`,
      name,
      device: { name: device, key: String(occurrence), entity },
      hardware: !looped && !SOFTWARE_SYNTH.test(name),
      looped,
    };
  });
}

/** `Midi Through:Midi Through Port-0 14:0` is client name, port name, client number and port number. */
function describeAlsaPort(listed: string, direction: Direction): SystemPort | undefined {
  const [, client, port, key, entity] = /^(.*?):(.*) (\d+):(\d+)$/s.exec(listed) ?? [];
  if (client === undefined || port === undefined || key === undefined || entity === undefined) return undefined;
  const common = {
    direction,
    address: listed,
    name: port.trim() || client,
    hardware: Number(key) >= FIRST_CARD_CLIENT && Number(key) < FIRST_USER_CLIENT,
    looped: client === "Midi Through",
  };
  if (!RTMIDI_CLIENT.test(client)) return { ...common, device: { name: client.trim() || common.name, key, entity } };
  return RTMIDI_HELPER_PORT.test(port) ? undefined : common;
}
