import { deflateSync, inflateSync } from "node:zlib";
import { shown } from "../../check.js";
import { reasonOf } from "../../errors.js";
import { BadData, status } from "./errors.js";

export const encodings = ["ASCII", "Mcoded7", "zlib+Mcoded7"] as const;

/** How a body travels in seven-bit bytes. */
export type PEEncoding = (typeof encodings)[number];

/** Each group of up to seven bytes follows a byte that holds their top bits, the first in bit 6. */
export function encodeMcoded7(plain: Uint8Array): Uint8Array {
  const encoded = new Uint8Array(plain.length + Math.ceil(plain.length / 7));
  for (let from = 0, lead = 0; from < plain.length; lead += 8) {
    for (let place = 1; place <= 7 && from < plain.length; place++) {
      const byte = plain[from++]!;
      encoded[lead]! |= (byte & 0x80) >> place;
      encoded[lead + place] = byte & 0x7f;
    }
  }
  return encoded;
}

export function decodeMcoded7(encoded: Uint8Array): Uint8Array {
  const plain = new Uint8Array(encoded.length - Math.ceil(encoded.length / 8));
  for (let to = 0, lead = 0; to < plain.length; lead += 8) {
    for (let place = 1; place <= 7 && to < plain.length; place++) {
      plain[to++] = encoded[lead + place]! | ((encoded[lead]! << place) & 0x80);
    }
  }
  return plain;
}

/** The encoding that a header's `mutualEncoding` names. */
export function encodingNamed(name: unknown = "ASCII"): PEEncoding {
  const lower = typeof name === "string" && name.toLowerCase().replace("mcoded7+zlib", "zlib+mcoded7");
  const encoding = encodings.find((known) => known.toLowerCase() === lower);
  if (encoding) return encoding;
  throw new BadData(`the encoding ${shown(name)} is not supported`, status.unsupportedEncoding);
}

export function isSevenBit(bytes: Uint8Array): boolean {
  return bytes.every((byte) => byte <= 0x7f);
}

export function encodeBody(plain: Uint8Array, encoding: PEEncoding): Uint8Array {
  if (encoding === "ASCII") return plain;
  return encodeMcoded7(encoding === "Mcoded7" ? plain : deflateSync(plain));
}

/** Inflating stops at `maxBytes`, so a small body cannot claim much memory. */
export function decodeBody(body: Uint8Array, encoding: PEEncoding, maxBytes: number): Uint8Array {
  if (encoding === "ASCII" || body.length === 0) return body;
  const unpacked = decodeMcoded7(body);
  if (encoding === "Mcoded7") return unpacked;
  try {
    return new Uint8Array(inflateSync(unpacked, { maxOutputLength: maxBytes }));
  } catch (thrown) {
    if (thrown instanceof RangeError) {
      throw new BadData(`the body inflates past the limit of ${maxBytes} bytes`, status.tooLarge);
    }
    throw new BadData(`the body is not valid zlib data (${reasonOf(thrown)})`);
  }
}
