const text = (value: string) => new TextEncoder().encode(value);
const parse = (body: Uint8Array) => JSON.parse(new TextDecoder().decode(body));
const digits = (length: number) => "1234567".repeat(length).slice(0, length);

/** Up to three chunks of 512 bytes, and a little more. */
export const everyLength = Array.from({ length: 1500 }, (_, index) => index + 2);

/** A body that shows where it ends, and one that does not. */
export const bodies = [
  {
    resource: "X-Text",
    mediaType: undefined,
    ofLength: (length: number) => text(`"${digits(length - 2)}"`),
    valueIn: parse,
  },
  {
    resource: "X-Bytes",
    mediaType: "application/octet-stream",
    ofLength: (length: number) => Uint8Array.from({ length }, (_, index) => 0x80 + index * 7 + length),
    valueIn: (body: Uint8Array) => body,
  },
] as const;
