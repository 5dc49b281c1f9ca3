/** Lower case, with no spaces. */
export const toHex = (bytes: Iterable<number>) => Buffer.from(Uint8Array.from(bytes)).toString("hex");

/** Spaces may stand between the bytes. */
export const fromHex = (text: string) => [...Buffer.from(text.replaceAll(" ", ""), "hex")];
