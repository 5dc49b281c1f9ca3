/** Writes each UTF-16 unit that does not fit in seven bits as `\uXXXX`. JSON stays valid and keeps its meaning. */
function escapeText(text: string): string {
  return text.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function encodeText(text: string): Uint8Array {
  return new TextEncoder().encode(escapeText(text));
}

export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder()
    .decode(bytes)
    .replace(/\\u([0-9a-f]{4})/gi, (_, digits: string) => String.fromCharCode(Number.parseInt(digits, 16)));
}

/** The longest start of `text` that takes at most `maxBytes` when escaped. */
export function shortenText(text: string, maxBytes: number): string {
  let kept = "";
  let room = maxBytes;
  for (const character of text) {
    room -= escapeText(JSON.stringify(character)).length - 2;
    if (room < 0) break;
    kept += character;
  }
  return kept;
}
