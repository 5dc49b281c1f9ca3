import type { CIAddress, ProfileId, ProfileState } from "../../ci/index.js";
import { chooseDevice, deviceFlags, openSession } from "../ci-session.js";
import { addressText } from "../ci-text.js";
import { defineCommand, Failure, UsageError } from "../command.js";
import { backend, type Flag, integer, json, toggle } from "../flags.js";
import { note, print, printJson } from "../terminal/print.js";
import { hex, table } from "../terminal/text.js";

/** The standard's profiles, by the first three bytes of their ids. */
const NAMES = new Map([
  ["7E 00 00", "gm2"],
  ["7E 20 01", "drawbar-organ"],
  ["7E 21 00", "default-cc-map"],
  ["7E 21 01", "orchestral-articulation"],
  ["7E 21 02", "gm2-single-channel"],
  ["7E 22 00", "rotary-speaker"],
  ["7E 31 00", "mpe"],
]);

const nameOf = (id: ProfileId): string | undefined => NAMES.get(hex(id.slice(0, 3)));

/** Its value is a name, or an id as `hex` writes it. */
function profileFlag(help: string): Flag<string> {
  const names = [...NAMES.values()];
  const read = (given: string): string | undefined => {
    const digits = given.replace(/0x|[\s,:]/gi, "");
    return /^([0-7][\da-f]){5}$/i.test(digits)
      ? hex(Buffer.from(digits, "hex"))
      : names.find((name) => name === given.toLowerCase());
  };
  return { help, placeholder: "PROFILE", expected: `five bytes in hex, or one of ${names.join(", ")}`, read };
}

export const profiles = defineCommand({
  name: "profiles",
  operands: [],
  summary: "List the profiles of a MIDI-CI device, or switch one",
  details:
    "A profile is named by its five bytes in hex, or by the name that the list shows. If the device has it in " +
    "several places, choose one with --channel, --group or --whole.",
  flags: {
    enable: profileFlag("Switch this profile on"),
    disable: profileFlag("Switch this profile off"),
    channel: integer("CHANNEL", 1, 16, "Only the profiles of this channel"),
    group: toggle("Only the profiles of the group"),
    whole: toggle("Only the profiles of the whole device"),
    span: integer("N", 1, 256, "With --enable, how many channels the profile should cover; 1 by default"),
    ...deviceFlags,
    json,
    backend,
  },
  examples: ["profiles", "profiles --enable mpe --channel 1 --span 16", "profiles --disable 7E20010101 --device organ"],

  async run(flags, _, context) {
    const { enable, disable, channel, group, whole, span } = flags;
    if (enable && disable) throw new UsageError("Give --enable or --disable, not both");
    if (span && !enable) throw new UsageError("--span goes with --enable");
    const places = [channel && channel - 1, group && "group", whole && "functionBlock"] as (CIAddress | undefined)[];
    const [address, ...more] = places.filter((place) => place !== undefined);
    if (more.length > 0) throw new UsageError("Give only one of --channel, --group and --whole");

    const { signal } = context;
    await using session = await openSession(flags, context);
    const device = chooseDevice(session, flags.device, "profiles");
    const listed = await session.ci.getProfiles(device, { address, signal });
    const states = listed.filter((state) => (address ?? state.address) === state.address);
    const wanted = enable ?? disable;
    if (wanted === undefined) {
      if (states.length === 0) note(`The device has no profiles${address === undefined ? "" : " there"}.`);
      return flags.json ? printJson(states) : show(states);
    }

    const { id, address: at } = chooseProfile(states, wanted);
    const state = await (enable
      ? session.ci.enableProfile(id, device, { address: at, channels: span, signal })
      : session.ci.disableProfile(id, device, { address: at, signal }));
    if (state.enabled !== (enable !== undefined)) {
      throw new Failure(`The device keeps ${wanted} ${state.enabled ? "on" : "off"}`);
    }
    await (flags.json ? printJson(state) : show([state]));
  },
});

/** The one profile that is meant. It never guesses between two. */
function chooseProfile(states: readonly ProfileState[], wanted: string): ProfileState {
  const listed = (some: readonly ProfileState[]): string =>
    some.map(({ id, address }) => `${nameOf(id) ?? hex(id)} (${addressText(address)})`).join(", ") || "none";
  const matches = states.filter(({ id }) => hex(id) === wanted || nameOf(id) === wanted);
  if (matches.length === 0) throw new Failure(`The device does not list ${wanted}. It has: ${listed(states)}`);
  if (matches.length > 1) throw new Failure(`Choose with --channel, --group, --whole or the id: ${listed(matches)}`);
  return matches[0]!;
}

async function show(states: readonly ProfileState[]): Promise<void> {
  const rows = states.map(({ id, address, enabled, channels = 0 }) => [
    enabled ? "on" : "off",
    hex(id),
    `${addressText(address)}${enabled && channels > 1 ? `, ${channels} channels` : ""}`,
    nameOf(id) ?? "",
  ]);
  if (rows.length > 0) await print(table(rows).join("\n"));
}
