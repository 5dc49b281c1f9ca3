import { badArgument, checkChoice, checkInteger, checkText } from "../../../check.js";
import { MidiError } from "../../../errors.js";
import { REQUEST_KEYS, type RequestOptions } from "../../core/device.js";
import { encodeText } from "../../core/text.js";
import { encodeBody, encodings, isSevenBit, type PEEncoding } from "../encoding.js";
import { isJSONType, type PEHeader } from "../json.js";
import { peLimits } from "../limits.js";

/** Chooses one instance of a resource. */
export interface ResourceOptions extends RequestOptions {
  readonly resId?: string | undefined;
  /** A channel from 0 to 15. It is sent as the `resId`, counted from 1. */
  readonly channel?: number | undefined;
}

/** How a body travels. */
interface TransferOptions extends ResourceOptions {
  /** By default ASCII, or Mcoded7 for bytes that need eight bits. */
  readonly encoding?: PEEncoding | undefined;
  /** Has each chunk acknowledged. It is turned on for you when a device demands it. MIDI-CI 1.2 only. */
  readonly flowControl?: boolean | undefined;
}

/** Options of a read. */
export interface GetOptions extends TransferOptions {
  /** The first entry of a page, counted from 0. Needs `limit`. */
  readonly offset?: number | undefined;
  /** The most entries in a page. */
  readonly limit?: number | undefined;
}

/** Options of a write. */
export interface SetOptions extends TransferOptions {
  /** The body maps JSON Pointers to new values, as in `{ "/lfo/rate": 3 }`. */
  readonly partial?: boolean | undefined;
  /** Needed when the body is not JSON. */
  readonly mediaType?: string | undefined;
}

export const RESOURCE_KEYS = { ...REQUEST_KEYS, resId: true, channel: true } as const;
const TRANSFER_KEYS = { ...RESOURCE_KEYS, encoding: true, flowControl: true, schema: true } as const;
export const GET_KEYS = { ...TRANSFER_KEYS, offset: true, limit: true } as const;
export const SET_KEYS = { ...TRANSFER_KEYS, partial: true, mediaType: true } as const;

export function checkName(what: string, name: unknown): string {
  if (checkText(what, name).length <= peLimits.nameLength) return name as string;
  throw badArgument(what, `at most ${peLimits.nameLength} characters long`, name);
}

export function resourceHeader(resource: string, { resId, channel }: ResourceOptions): PEHeader {
  checkName("The resource", resource);
  if (channel === undefined) return { resource, resId: resId === undefined ? undefined : checkName("resId", resId) };
  if (resId !== undefined)
    throw new MidiError("invalid-argument", "Give resId or channel, not both: a channel is sent as the resId");
  return { resource, resId: String(checkInteger("channel", channel, 0, 15) + 1) };
}

export function getHeader(resource: string, options: GetOptions): PEHeader {
  const header = transferHeader(resource, options);
  if (options.offset === undefined && options.limit === undefined) return header;
  const offset = checkInteger("offset", options.offset ?? 0, 0, Number.MAX_SAFE_INTEGER);
  return { ...header, offset, limit: checkInteger("limit", options.limit, 1, Number.MAX_SAFE_INTEGER) };
}

export function setRequest(resource: string, data: Uint8Array | string, options: SetOptions) {
  if (typeof data !== "string" && !(data instanceof Uint8Array)) {
    throw badArgument("data", "a string or a Uint8Array (setJSON takes other values)", data);
  }
  const plain = typeof data === "string" ? bytesOfText(data, options.mediaType) : new Uint8Array(data);
  const fitsAscii = isSevenBit(plain);
  const encoding = options.encoding ?? (fitsAscii ? "ASCII" : "Mcoded7");
  if (encoding === "ASCII" && !fitsAscii) {
    throw new MidiError("invalid-argument", "data has bytes above 127, which the ASCII encoding cannot carry");
  }
  const header: PEHeader = {
    ...transferHeader(resource, { ...options, encoding }),
    mediaType: options.mediaType === undefined ? undefined : checkText("mediaType", options.mediaType),
    setPartial: options.partial ? true : undefined,
  };
  return { header, body: encodeBody(plain, encoding) };
}

/** Only in JSON does an escape stand for its character. */
function bytesOfText(text: string, mediaType: string | undefined): Uint8Array {
  return isJSONType(mediaType) ? encodeText(text) : new TextEncoder().encode(text);
}

function transferHeader(resource: string, options: TransferOptions): PEHeader {
  const encoding = checkChoice("encoding", options.encoding ?? "ASCII", encodings);
  return {
    ...resourceHeader(resource, options),
    mutualEncoding: encoding === "ASCII" ? undefined : encoding,
    flowControl: options.flowControl ? true : undefined,
  };
}
