// MIDI-CI messages and their parts, as a person reads them.

import { type CIAddress, type CIMessageInfo, inspectCIMessage } from "../ci/index.js";
import { jsonOf } from "./property.js";
import { counted, hex, kebabCase, printable } from "./terminal/text.js";

/** The standard gives these in hex. */
const CODES: readonly string[] = ["subId", "originalSubId", "statusCode", "categories", "authority", "dataControl"];

export function muidText(muid: number): string {
  return `0x${muid.toString(16).toUpperCase().padStart(7, "0")}`;
}

export function addressText(address: CIAddress): string {
  if (typeof address !== "number") return address === "group" ? "group" : "whole device";
  return address < 16 ? `channel ${address + 1}` : `address ${hex([address])}`;
}

/** One line that is safe to show. Data is cut to `shownBytes`. */
export function ciMessageText(message: CIMessageInfo, shownBytes: number): string {
  const { kind, address, sourceMuid, destinationMuid: to, fields } = message;
  const parts = [
    `MIDI-CI ${kebabCase(kind)}`,
    `${muidText(sourceMuid)} > ${to === "all" ? to : muidText(to)}`,
    address === "functionBlock" ? "" : addressText(address),
    ...("chunkNumber" in fields
      ? chunkParts(fields, shownBytes)
      : Object.entries(fields).map(
          ([name, value]) => `${kebabCase(name)} ${fieldText(kind, name, value, shownBytes)}`,
        )),
  ];
  return printable(parts.filter(Boolean).join("  "));
}

/** A MIDI-CI message taken apart, with its data as lists of numbers. Undefined for any other message. */
export function ciMessageJson(bytes: Uint8Array): unknown {
  const message = inspectCIMessage(bytes);
  if (!message) return undefined;
  const fields = Object.entries(message.fields).map(([name, value]) => [name, jsonOf(value)]);
  return { ...message, fields: Object.fromEntries(fields) };
}

function chunkParts(fields: CIMessageInfo["fields"], shownBytes: number): string[] {
  const { requestId, chunkNumber, chunkCount, header } = fields;
  const { data } = fields as { data: Uint8Array };
  return [
    `request ${requestId}`,
    `chunk ${chunkNumber}/${chunkCount || "?"}`,
    String(header),
    data.length > 0 ? dataText(data, shownBytes) : "",
  ];
}

function fieldText(kind: string, name: string, value: unknown, shownBytes: number): string {
  if (value instanceof Uint8Array) return dataText(value, shownBytes);
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "number") {
    if (kind === "invalidateMuid") return muidText(value);
    return CODES.includes(name) ? hex([value]) : String(value);
  }
  const list = value as readonly (number | readonly number[])[];
  return `[${list.map((item) => (typeof item === "number" ? hex([item]) : hex(item))).join(typeof list[0] === "number" ? " " : ", ")}]`;
}

/** As text if all of it is, and otherwise in hex. */
function dataText(data: Uint8Array, shownBytes: number): string {
  const shown = data.subarray(0, shownBytes);
  const isText = data.every((byte) => byte >= 0x20 && byte < 0x7f);
  const start = isText ? new TextDecoder().decode(shown) : hex(shown);
  return `(${counted(data.length, "byte")}) ${start}${shown.length < data.length ? " ..." : ""}`.trimEnd();
}
