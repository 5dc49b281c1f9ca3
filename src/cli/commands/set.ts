import { isUtf8 } from "node:buffer";
import { bodyEncoding, chooseDevice, instanceOf, openSession, resourceFlags } from "../ci-session.js";
import { defineCommand, Failure, messageOf, UsageError } from "../command.js";
import { readBytes } from "../files.js";
import { backend, json, text, toggle } from "../flags.js";
import { checkAccepted } from "../property.js";
import { note, printJson } from "../terminal/print.js";

export const set = defineCommand({
  name: "set",
  operands: ["RESOURCE", "[VALUE]"],
  summary: "Write a property of a MIDI-CI device",
  details: "The value is JSON, unless --media-type says otherwise.",
  flags: {
    ...resourceFlags,
    file: text("FILE", "Take the value from this file"),
    partial: toggle("Change only parts: the value maps JSON Pointers to new values"),
    "media-type": text("TYPE", "The type of a value that is not JSON"),
    encoding: bodyEncoding,
    json: { ...json, help: "Print the header of the device's answer as JSON" },
    backend,
  },
  examples: [
    "set LocalOn false",
    `set X-Patch '{"/lfo/rate": 3}' --partial`,
    "set State --res-id buffer --file state.bin --media-type application/octet-stream",
  ],

  async run(flags, [name, typed], context) {
    const resource = name!;
    const { file, partial, encoding, "media-type": mediaType } = flags;
    if ((typed === undefined) === (file === undefined)) throw new UsageError("set needs either a VALUE or --file");
    if (partial && mediaType) throw new UsageError("Give --partial or --media-type, not both");
    const options = { ...instanceOf(flags), partial, encoding, mediaType, signal: context.signal };
    const body = typed ?? (await readBytes(file!));
    const value = mediaType ? undefined : parseValue(body, file);

    await using session = await openSession(flags, context);
    const device = chooseDevice(session, flags.device);
    const { header } = mediaType
      ? checkAccepted(resource, await session.pe.set(resource, body, device, options))
      : await session.pe.setJSON(resource, value, device, options);
    if (flags.json) await printJson(header);
    else note(`The device accepted ${resource}${header.message ? `: ${header.message}` : "."}`);
  },
});

function parseValue(body: string | Uint8Array, file: string | undefined): unknown {
  const source = typeof body === "string" ? body : textIn(body, file!);
  try {
    return JSON.parse(source);
  } catch (thrown) {
    const advice = typeof body === "string" ? `Text needs its own quotes, as in '"Piano"'.` : "Name its --media-type.";
    throw new Failure(`The value is not JSON (${messageOf(thrown).replace(/^JSON Parse error: /, "")}). ${advice}`);
  }
}

/** What `midiloom get > FILE` writes in Windows PowerShell is UTF-16. */
function textIn(bytes: Uint8Array, file: string): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return Buffer.from(bytes).toString("utf16le", 2);
  if (isUtf8(bytes)) return new TextDecoder().decode(bytes);
  throw new Failure(`"${file}" is not UTF-8 text. Save it as that, or name its --media-type.`);
}
