import { hexBytes } from "../hex.js";
import { describeMessage, meaningOf, spelling } from "../text.js";
import { encodeUmp } from "./encode.js";
import { isText, layoutOf } from "./layouts.js";
import type { UmpMessage } from "./message.js";
import { hexWords } from "./words.js";

const SHOWN_BYTES = 16;
const COUNTED_FROM_ONE = ["group", "channel", "firstGroup"];
const PITCH_ATTRIBUTE = 3;
const TEN_NS_PER_MINUTE = 6e9;

/**
 * One line for a person to read, with groups and channels 1-16. The wording may change.
 *
 * @example describeUmp(ump.noteOn({ channel: 0, note: 60, velocity: 0xc000 }));
 * // "note-on group 1, channel 1, note 60 (C4), velocity 49152 (75%)"
 */
export function describeUmp(message: UmpMessage): string {
  const words = encodeUmp(message);
  if (message.type === "unknown") return `unknown ${hexWords(words)}${message.truncated ? " (truncated)" : ""}`;
  if (message.type === "midi1" || message.type === "system") {
    return `${message.type} group ${message.group + 1}, ${describeMessage(message.message)}`;
  }
  const values: Readonly<Record<string, unknown>> = message;
  const fields = layoutOf(message.type)!.fields.flatMap(({ name }) => describeField(message, name, values[name]) ?? []);
  return `${spelling(message.type)} ${fields.join(", ")}`.trimEnd();
}

function describeField(message: UmpMessage, name: string, value: unknown): string | undefined {
  const label = spelling(name).replaceAll("-", " ");
  const hasNoAttribute = "attributeType" in message && message.attributeType === 0 && message.attribute === 0;
  if (value === undefined || value === false || value === "whole") return undefined;
  if (name.startsWith("attribute") && hasNoAttribute) return undefined;
  if (value === true) return label;
  if (name === "data") return describeData(message, Uint8Array.from(value as ArrayLike<number>));
  if (typeof value !== "number") return `${label} ${plain(value)}`;
  const meaning = meaningOfNumber(message, name, value);
  return `${label} ${COUNTED_FROM_ONE.includes(name) ? value + 1 : value}${meaning ? ` (${meaning})` : ""}`;
}

function plain(value: unknown): string {
  if (Array.isArray(value)) return value.map(plain).join(" ");
  return typeof value === "object" ? Object.values(value!).join("/") : String(value);
}

function describeData(message: UmpMessage, data: Uint8Array): string {
  if (isText(message.type)) return quoted(new TextDecoder().decode(data));
  const more = data.length > SHOWN_BYTES ? ` ... (${data.length} bytes)` : "";
  return data.length === 0 ? "no data" : `data ${hexBytes(data.subarray(0, SHOWN_BYTES))}${more}`;
}

/** The text is a device's, so whatever could steer a terminal is written as an escape. */
function quoted(text: string): string {
  const escaped = (control: string) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text).replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, escaped);
}

function meaningOfNumber(message: UmpMessage, name: string, value: number): string | undefined {
  const rounded = (number: number) => Number(number.toFixed(2));
  const percent = (share: number) => `${Number((100 * share).toFixed(1))}%`;
  if (name === "velocity") return percent(value / 0xffff);
  if (name === "tenNsPerQuarter") return value === 0 ? undefined : `${rounded(TEN_NS_PER_MINUTE / value)} BPM`;
  if (name === "attribute" && "attributeType" in message && message.attributeType === PITCH_ATTRIBUTE) {
    return `pitch ${rounded(value / 512)}`;
  }
  if (name !== "value" && name !== "pressure")
    return meaningOf(name, value, ("channel" in message && message.channel) || 0);
  const isBend = message.type === "pitchBend" || message.type === "perNotePitchBend";
  return isBend ? `${value > 2 ** 31 ? "+" : ""}${percent(value / 2 ** 31 - 1)}` : percent(value / 0xffff_ffff);
}
