import { fromHex, toHex } from "../support/hex";
import type { Channel, Receiver, Synth } from "./model-channel";

// How each kind of synth differs from plain General MIDI: from Roland's and Yamaha's MIDI implementations, from the
// GM2 and MPE specifications, and from what FluidSynth does.

const isInGm1 = (synth: Synth) => /^f07e..0901/.test(synth.reset);

function forget(synth: Synth, pattern: RegExp): void {
  for (const address of Object.keys(synth.memory)) if (pattern.test(address)) delete synth.memory[address];
}

function take(channel: Channel, parameter: string): number {
  const value = channel.parameters[parameter]!;
  delete channel.parameters[parameter];
  return value >> 7;
}

/** Vibrato rate, cutoff and attack: the NRPN, and the controller that is the same thing. */
const TONE = { "nrpn 1,8": 76, "nrpn 1,32": 74, "nrpn 1,99": 73 };
/** A drum's level and pan, by the MSB of their NRPNs. */
const DRUM_NRPNS = { 26: "level", 28: "pan" };

/** GS and XG have the same NRPNs, and take only their MSB. Any other is ignored. */
function enterMakersParameter(synth: Synth, channel: Channel, parameter: string): void {
  if (parameter === "rpn 0,0") channel.parameters[parameter]! &= ~127;
  if (!parameter.startsWith("nrpn")) return;
  const value = take(channel, parameter);
  const [msb, key] = channel.numbers.nrpn;
  if (parameter in TONE) channel.controllers[TONE[parameter]] = value;
  else if (msb in DRUM_NRPNS && channel.kit) synth.memory[`kit ${channel.kit} ${DRUM_NRPNS[msb]} ${key}`] = `${value}`;
}

/** GM System On switches off the reception of banks and NRPNs. */
function makersControl(synth: Synth, channel: Channel, controller: number): boolean {
  if (controller === 38 && channel.kind === "nrpn") return true;
  return isInGm1(synth) && (controller === 0 || controller === 32 || (controller === 6 && channel.kind === "nrpn"));
}

/** What a part's SysEx shares with a channel message. */
function setPart(channel: Channel, what: number | string | undefined, value: number): boolean {
  if (typeof what === "number") channel.controllers[what] = value;
  else if (what === "poly") channel.monoVoices = value ? null : 1;
  else if (what === "bend range") channel.parameters["rpn 0,0"] = (value - 64) * 128;
  else if (what === "key shift") channel.own.keyShift = value - 64;
  return what !== undefined;
}

const GS_PART = { 113: "poly", 116: "key shift", 119: 7, "11c": 10, 122: 91, 130: 76, 132: 74, 210: "bend range" };

export const GS: Receiver = {
  ignores: /^f043/,
  powerOn: (address) => ({ "gs 400130": "04", "gs 401131": "40" })[address],
  control: makersControl,
  entered: enterMakersParameter,
  programChanged: (synth, { kit }) => forget(synth, RegExp(`^kit ${kit} `)),
  sysex(synth, hex) {
    if (!/^f041..4212/.test(hex)) return false;
    const [high, middle, low, ...data] = fromHex(hex.slice(10, -2));
    if (data.reduce((sum, byte) => sum + byte, high + middle + low) % 128 !== 0) throw new Error(`Checksum of ${hex}`);
    const channel = synth.channels[[9, 0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15][middle & 15]];
    for (const [index, value] of data.slice(0, -1).entries()) {
      const address = toHex([high, middle, low + index]);
      if (/^41.[24]/.test(address)) {
        synth.memory[`kit ${(middle >> 4) + 1} ${middle & 2 ? "level" : "pan"} ${low + index}`] = `${value}`;
      } else if (/^401.15/.test(address)) channel.kit = value;
      else if (address === "400004") synth.memory["master 01"] = toHex([value]);
      else if (high !== 0x40 || !setPart(channel, GS_PART[address[2] + address.slice(4)], value)) {
        // A reverb macro sets all of the reverb.
        if (address === "400130") forget(synth, /^gs 40013[1-7]/);
        synth.memory[`gs ${address}`] = toHex([value]);
      }
    }
    return true;
  },
};

const XG_PART = { 5: "poly", 8: "key shift", 11: 7, 14: 10, 19: 91, 21: 76, 24: 74, 35: "bend range" };

/** A part goes back to its drum set-up whenever it is given a drum bank. */
function setXgPartMode(channel: Channel, mode: number): void {
  channel.kit = mode === 1 ? 100 + channel.number : Math.max(0, mode - 1);
  channel.own.setUp = mode > 1 ? channel.kit : 0;
}

export const XG: Receiver = {
  ignores: /^f041..4212(?!(40|00)007f)/,
  powerOn: (address) => ({ "xg 020100": "0100" })[address],
  control: makersControl,
  entered: enterMakersParameter,
  programChanged(synth, channel) {
    const { patch, number } = channel;
    if (synth.reset.startsWith("f043"))
      channel.kit = patch.msb < 126 ? 0 : channel.own.setUp || (number === 9 ? 1 : 100 + number);
    forget(synth, RegExp(`^kit ${channel.kit} `));
  },
  sysex(synth, hex) {
    if (!/^f0431.4c/.test(hex)) return false;
    const [high, middle, low, value] = fromHex(hex.slice(8, -2));
    const address = hex.slice(8, 14);
    if (high >> 4 === 3)
      synth.memory[`kit ${(high & 15) + 1} ${{ 2: "level", 4: "pan" }[low] ?? low} ${middle}`] = `${value}`;
    else if (address === "00007d") forget(synth, RegExp(`^kit ${value + 1} `));
    else if (address === "000004") synth.memory["master 01"] = toHex([value]);
    else if (/^080.07/.test(address)) setXgPartMode(synth.channels[middle], value);
    else if (high !== 8 || !setPart(synth.channels[middle], XG_PART[low], value)) {
      // An effect's type sets its parameters.
      if (address === "020100") forget(synth, /^xg 0201(0[2-9ab]|1[0-5])/);
      synth.memory[`xg ${address}`] = hex.slice(14, -2);
    }
    return true;
  },
};

export const GM2: Receiver = {
  ignores: /^f04[13]/,
  entered: (_, channel, parameter) => parameter.startsWith("nrpn") && take(channel, parameter),
  programChanged(synth, channel) {
    if (channel.patch.msb === 120 || channel.patch.msb === 121) channel.kit = 121 - channel.patch.msb;
    forget(synth, RegExp(`^key 0${channel.number.toString(16)}`));
  },
  /** Key-based instrument control. */
  sysex(synth, hex) {
    const [, channel, address, value] = /^f07f..0a01(..)(....)(..)f7$/.exec(hex) ?? [];
    if (channel && synth.channels[Number.parseInt(channel, 16)].kit) synth.memory[`key ${channel}${address}`] = value;
    return channel !== undefined;
  },
};

function membersOf({ channels }: Synth, manager: Channel): Channel[] {
  return (manager.number === 0 ? channels : channels.toReversed()).slice(1, 1 + (manager.own.members ?? 0));
}

export const MPE: Receiver = {
  control(synth, channel, controller, value) {
    if (channel.selected !== "rpn 0,6" || ![6, 38].includes(controller)) return false;
    if (controller === 38 || channel.number % 15 !== 0 || value > 15) return true;
    if (value === 0 && !channel.own.members) return true;
    const other = synth.channels[15 - channel.number];
    const former = [...membersOf(synth, channel), ...membersOf(synth, other)];
    channel.own.members = value;
    if (value > 0) other.own.members = Math.max(0, Math.min(other.own.members ?? 0, 14 - value));
    const left = former.filter((member) => !membersOf(synth, other).includes(member));
    for (const affected of [channel, ...left, ...membersOf(synth, channel)]) {
      affected.resetControllers();
      affected.parameters["rpn 0,0"] = (membersOf(synth, channel).includes(affected) ? 48 : 2) * 128;
    }
    return true;
  },
  /** The range of any member is that of all. */
  entered(synth, channel, parameter) {
    const zones = [0, 15].map((manager) => membersOf(synth, synth.channels[manager]));
    const members = parameter === "rpn 0,0" ? zones.find((zone) => zone.includes(channel)) : undefined;
    for (const member of members ?? []) member.parameters[parameter] = channel.parameters[parameter];
  },
};

/** Data entry takes effect on the MSB, with whichever LSB came last. NRPN 120 offsets a generator. */
export const SOUNDFONT: Receiver = {
  ignores: /^f0(41..4212(?!(40|00)007f)|431.4c(?!00007[ef]))/,
  control(_, channel, controller, value) {
    const { own } = channel;
    const isGenerator = channel.kind === "nrpn" && channel.numbers.nrpn[0] === 120;
    if (controller === 121) channel.own = {};
    else if (controller === 38) own.lsb = value;
    else if (controller === 99) own.generator = 0;
    else if (controller === 98 && channel.numbers.nrpn[0] === 120 && value < 100)
      own.generator = (own.generator ?? 0) + value;
    else if (controller === 6 && isGenerator) {
      own[`offset ${own.generator ?? 0}`] = value * 128 + (own.lsb ?? 0) - 8192;
      own.generator = 0;
    } else if (controller === 6 && channel.kind === "rpn") {
      channel.enter(() => value * 128 + (/0,[15]$/.test(channel.selected) ? (own.lsb ?? 0) : 0));
    }
    return controller === 6 || controller === 38;
  },
};
