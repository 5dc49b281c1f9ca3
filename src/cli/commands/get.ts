import { bodyEncoding, chooseDevice, instanceOf, openSession, resourceFlags } from "../ci-session.js";
import { defineCommand } from "../command.js";
import { backend, integer, json } from "../flags.js";
import { jsonOf, readProperty } from "../property.js";
import { print, printJson, write } from "../terminal/print.js";
import { hex } from "../terminal/text.js";

export const get = defineCommand({
  name: "get",
  operands: ["[RESOURCE]"],
  summary: "Read a property of a MIDI-CI device",
  details:
    "Without a resource it lists those that the device has. A value that is not JSON is shown in hex in a " +
    "terminal, and written as it is to a file or a pipe.",
  flags: {
    ...resourceFlags,
    offset: integer("N", 0, Infinity, "Skip this many entries of a list"),
    limit: integer("N", 1, Infinity, "Read at most this many entries of a list"),
    encoding: bodyEncoding,
    json: { ...json, help: "Print JSON on one line, whatever the value" },
    backend,
  },
  examples: ["get", "get DeviceInfo --device keystage", "get ProgramList --res-id factory --limit 10"],

  async run(flags, [resource = "ResourceList"], context) {
    const { offset, limit, encoding } = flags;
    const options = { ...instanceOf(flags), offset, limit, encoding, signal: context.signal };
    await using session = await openSession(flags, context);
    const value = await readProperty(session.pe, resource, chooseDevice(session, flags.device), options);
    if (flags.json) await printJson(jsonOf(value));
    else if (!(value instanceof Uint8Array)) await printJson(value, 2);
    else await (process.stdout.isTTY ? print(hex(value)) : write(value));
  },
});
