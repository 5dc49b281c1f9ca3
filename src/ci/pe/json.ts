import { badArgument } from "../../check.js";
import { MidiError, reasonOf } from "../../errors.js";
import { encodeText } from "../core/text.js";
import { decodeMcoded7 } from "./encoding.js";
import { BadData } from "./errors.js";

/** The header of a Property Exchange message. Keys that the standard does not name are kept. */
export interface PEHeader {
  readonly status?: number | undefined;
  readonly message?: string | undefined;
  readonly resource?: string | undefined;
  readonly resId?: string | undefined;
  readonly command?: string | undefined;
  readonly subscribeId?: string | undefined;
  readonly mutualEncoding?: string | undefined;
  readonly mediaType?: string | undefined;
  readonly offset?: number | undefined;
  readonly limit?: number | undefined;
  /** The length of the whole list, in a reply that holds one page of it. */
  readonly totalCount?: number | undefined;
  /** For how many seconds the answer may be reused. */
  readonly cacheTime?: number | undefined;
  readonly setPartial?: boolean | undefined;
  readonly flowControl?: boolean | undefined;
  readonly [key: string]: unknown;
}

/** The part of Standard Schema that we use. Zod, Valibot and ArkType schemas fit it. */
export interface StandardSchema<Output = unknown> {
  readonly "~standard": {
    readonly validate: (value: unknown) => Verdict<Output> | Promise<Verdict<Output>>;
  };
}

type Verdict<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | { readonly issues: readonly { readonly message: string; readonly path?: readonly unknown[] | undefined }[] };

export const JSON_TYPE = "application/json";
export const BINARY_TYPE = "application/octet-stream";

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Devices quote numbers and flags, and leave ids unquoted. Each of these takes both, or returns undefined. */
export const lenient = {
  string: (value: unknown) => (typeof value === "string" || typeof value === "number" ? String(value) : undefined),
  number: (value: unknown) =>
    typeof value === "number" || (typeof value === "string" && /^\d+$/.test(value)) ? Number(value) : undefined,
  boolean: (value: unknown) =>
    value === true || value === "true" ? true : value === false || value === "false" ? false : undefined,
};

const headerKeys = {
  string: ["message", "resource", "resId", "command", "subscribeId", "mutualEncoding", "mediaType"],
  number: ["status", "offset", "limit", "totalCount", "cacheTime"],
  boolean: ["setPartial", "flowControl"],
} as const;

export function parseHeader(bytes: Uint8Array): PEHeader {
  const header = parse("header", bytes);
  if (!isRecord(header)) throw new BadData("the header is not a JSON object");
  for (const kind of ["string", "number", "boolean"] as const) {
    for (const key of headerKeys[kind]) {
      if (header[key] === null) delete header[key];
      if (header[key] === undefined) continue;
      header[key] = lenient[kind](header[key]);
      if (header[key] === undefined) throw new BadData(`the header's ${key} is not a ${kind}`);
    }
  }
  return header;
}

/** For a look at a header whose faults are dealt with elsewhere. One that cannot be read is empty. */
export function headerIn(bytes: Uint8Array): PEHeader {
  try {
    return parseHeader(bytes);
  } catch {
    return {};
  }
}

export function parseJSON(bytes: Uint8Array): unknown {
  // MIDI2Kit packs JSON in Mcoded7 without saying so. Its first lead byte is 0, with which no JSON starts.
  return parse("body", bytes[0] === 0 ? decodeMcoded7(bytes) : bytes);
}

export function isJSONType(mediaType: string | undefined): boolean {
  return mediaType === undefined || /^application\/(.+\+)?json\b/i.test(mediaType);
}

/** Compact JSON in seven-bit bytes. Keys keep their order, and those whose value is undefined are left out. */
export function writeJSON(value: unknown): Uint8Array {
  let text: string | undefined;
  try {
    text = JSON.stringify(value);
  } catch (cause) {
    throw new MidiError("invalid-argument", `The value cannot be written as JSON: ${reasonOf(cause)}`, { cause });
  }
  if (text === undefined) throw badArgument("The value", "something that JSON can hold", value);
  return encodeText(text);
}

export function checkSchema(schema: StandardSchema | undefined): void {
  if (schema === undefined || typeof schema?.["~standard"]?.validate === "function") return;
  throw badArgument("schema", "a Standard Schema validator", schema);
}

/** The schema's output for `value`. Throws `BadData` that lists the first issues. */
export async function validate<T>(schema: StandardSchema<T> | undefined, value: unknown): Promise<T> {
  if (!schema) return value as T;
  const verdict = await schema["~standard"].validate(value);
  if (!verdict.issues) return verdict.value;
  const issues = verdict.issues.slice(0, 3).map(({ message, path = [] }) => {
    const place = path.map((step) => `/${String(keyOf(step))}`).join("");
    return place ? `${place}: ${message}` : message;
  });
  throw new BadData(`the value does not fit the schema (${issues.join("; ")})`);
}

function keyOf(step: unknown): unknown {
  const { key } = isRecord(step) ? step : { key: step };
  return key;
}

function parse(what: string, bytes: Uint8Array): unknown {
  if (bytes.length === 0) throw new BadData(`the ${what} is empty where JSON should be`);
  try {
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch (thrown) {
    throw new BadData(`the ${what} is not JSON (${reasonOf(thrown).slice(0, 100)})`);
  }
}
