import { applyPartial, type PENotification } from "../../ci/index.js";
import { chooseDevice, instanceOf, openSession, resourceFlags } from "../ci-session.js";
import { defineCommand } from "../command.js";
import { backend, integer, jsonLines } from "../flags.js";
import { checkAccepted, jsonOf, readProperty } from "../property.js";
import { note, printJson } from "../terminal/print.js";

export const subscribe = defineCommand({
  name: "subscribe",
  operands: ["RESOURCE"],
  summary: "Follow a property of a MIDI-CI device",
  details: "It prints the present value, and the whole value again after each change.",
  flags: {
    ...resourceFlags,
    count: integer("N", 1, Infinity, "Stop after this many changes"),
    json: jsonLines,
    backend,
  },
  examples: ["subscribe ChannelList", "subscribe X-Patch --device keystage --json"],

  async run(flags, [name], context) {
    const resource = name!;
    const { signal, stopped } = context;
    const options = { ...instanceOf(flags), signal };
    await using session = await openSession(flags, context);
    const { pe } = session;
    const device = chooseDevice(session, flags.device);
    const read = () => readProperty(pe, resource, device, options);
    const show = (value: unknown) => printJson(jsonOf(value), flags.json ? 0 : 2);

    const updates = pe.notifications[Symbol.asyncIterator]();
    checkAccepted(resource, await pe.subscribe(resource, device, options));
    let value = await read();
    await show(value);
    note(`Following ${resource}. Ctrl-C stops.`);

    for (let left = flags.count ?? Infinity; left > 0; left--) {
      const next = await Promise.race([updates.next(), stopped]);
      if (!next || next.done) return;
      const update = next.value;
      if (update.error) throw update.error;
      if (update.command === "end") return note("The device ended the subscription.");
      value = valueAfter(update, value);
      if (value === undefined) value = await read();
      await show(value);
    }
  },
});

/** Gives `undefined` where the device has to be asked. */
function valueAfter({ command, value, data }: PENotification, before: unknown): unknown {
  if (command === "full") return value === undefined ? data : value;
  if (command !== "partial") return value;
  try {
    return applyPartial(before, value);
  } catch {
    // The change is to a part that our copy lacks.
    return undefined;
  }
}
