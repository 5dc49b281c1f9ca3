import type { Direction } from "../../../../src/protocol/ports.js";
import type { SystemPort } from "../backend.js";
import { Twins } from "./twins.js";

/** ALSA gives these client numbers to sound cards; programs get higher ones. */
const FIRST_CARD_CLIENT = 16;
const FIRST_USER_CLIENT = 128;
const RTMIDI_CLIENT = /^RtMidi (?:Input|Output) Client$/;
const RTMIDI_HELPER_PORT = /^RtMidi (?:Input|Output)$/;
/** macOS translates "IAC Driver", but keeps the three letters. */
const SOFTWARE_LOOP = /\bIAC\b|loopMIDI|LoopBe/i;
const SOFTWARE_SYNTH = /Wavetable Synth|VirtualMIDISynth/i;
/** WinMM cuts a name at 31 characters, which leaves this many of the device's after `MIDIOUT2 (`. */
const CUT_DEVICE_NAME_LENGTH = 21;

/** Reads RtMidi's names, keeping their order. A port that is only RtMidi's own end of a connection gives undefined. */
export function describePorts(
  names: readonly string[],
  direction: Direction,
  platform: string,
): (SystemPort | undefined)[] {
  if (platform === "linux") return names.map((name) => describeAlsaPort(name, direction));
  // Nothing says which twin has left, so a change in their count changes every address, and all are opened again.
  const countOf = (name: string): number => names.filter((other) => other === name).length;
  return describeNamedPorts(names, direction, new Twins()).map(
    (port) => port && { ...port, address: `${port.address} of ${countOf(port.name)}` },
  );
}

/** Reads the names of macOS or Windows, keeping their order. A port without a name gives undefined. */
export function describeNamedPorts(
  names: readonly string[],
  direction: Direction,
  twins: Twins,
  identities?: readonly (string | undefined)[],
): (SystemPort | undefined)[] {
  const owners = names.map((_, index) => ownerOf(names, index));
  const fullNames = owners.map(({ name, entity }) => `${name}/${entity}`);
  const numbers = twins.number(fullNames, identities);
  return names.map((name, index) => {
    if (name === "") return undefined;
    const looped = SOFTWARE_LOOP.test(name);
    return {
      direction,
      address: twinAddress(fullNames[index]!, numbers[index]!),
      name,
      device: { ...owners[index]!, key: String(numbers[index]) },
      hardware: !looped && !SOFTWARE_SYNTH.test(name),
      looped,
    };
  });
}

export function twinAddress(name: string, number: number): string {
  return `${name}#${number}`;
}

/** Windows lists a device's first port by the device's name, and after it the others, as `MIDIIN2 (name)`. */
function ownerOf(names: readonly string[], index: number): { name: string; entity: string } {
  const [, entity, rest] = /^MIDI(?:IN|OUT)(\d+) \((.+)$/.exec(names[index]!) ?? [];
  if (entity === undefined || rest === undefined) return { name: names[index]!, entity: "1" };
  const isFirstPort = (name: string): boolean => `${name})`.startsWith(rest);
  const first = names.slice(0, index).findLast(isFirstPort) ?? names.find(isFirstPort);
  return { name: first ?? (rest.endsWith(")") ? rest.slice(0, -1) : rest.slice(0, CUT_DEVICE_NAME_LENGTH)), entity };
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
