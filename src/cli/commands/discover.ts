import type { DeviceInfo } from "../../ci/index.js";
import { type FoundDevice, openSession, searchFlags } from "../ci-session.js";
import { muidText } from "../ci-text.js";
import { defineCommand, messageOf } from "../command.js";
import { backend, json } from "../flags.js";
import { note, print, printJson, warn } from "../terminal/print.js";
import { styleOf } from "../terminal/terminal.js";
import { hex, kebabCase, printable, table } from "../terminal/text.js";

export const discover = defineCommand({
  name: "discover",
  operands: [],
  summary: "Find MIDI-CI devices",
  details: "It asks on every destination, and shows who answers and what each offers.",
  flags: { ...searchFlags, json, backend },
  examples: ["discover", "discover --to keystage --json"],

  async run(flags, _, context) {
    const { signal } = context;
    await using session = await openSession(flags, context);
    const infoOf = async ({ device, target }: FoundDevice): Promise<DeviceInfo | undefined> => {
      try {
        return device.supports.propertyExchange ? await session.pe.getDeviceInfo(target, { signal }) : undefined;
      } catch (thrown) {
        signal.throwIfAborted();
        warn(messageOf(thrown));
        return undefined;
      }
    };
    const devices = await Promise.all(session.found.map(async (found) => ({ ...found, info: await infoOf(found) })));

    if (devices.length === 0) note(session.whyNone);
    if (flags.json) await printJson(devices.map(({ device, port, info }) => ({ ...device, source: port, info })));
    else if (devices.length > 0) await print(devices.map((found) => describe(found, found.info)).join("\n\n"));
  },
});

function describe({ device, port }: FoundDevice, info: DeviceInfo = {}): string {
  const name = [info.manufacturer, info.model, info.version].filter(Boolean).join(" ") || "Unnamed device";
  const offers = Object.entries(device.supports).filter(([, offered]) => offered);
  const rows = table([
    ["MUID", muidText(device.muid)],
    ["Port", printable(port)],
    ["Identity", `maker ${hex(device.manufacturerId)}, family ${hex(device.familyId)}, model ${hex(device.modelId)}`],
    ["MIDI-CI", device.ciVersion],
    ["Offers", offers.map(([what]) => kebabCase(what).replace("-", " ")).join(", ") || "nothing"],
  ]);
  return [styleOf(process.stdout).bold(printable(name)), ...rows.map((row) => `  ${row}`)].join("\n");
}
