/** The encoding of a text file: UTF-16, as PowerShell and Notepad write it, starts with a byte-order mark or a zero. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  return (first === 0xfe && second === 0xff) || first === 0 ? "utf-16be" : "utf-8";
}

/** A file's text without its byte-order mark, or `undefined` if it is neither UTF-8 nor UTF-16. */
export function textOfFile(bytes: Uint8Array): string | undefined {
  try {
    // Which labels the type of TextDecoder admits depends on the app's type libraries.
    return new TextDecoder(encodingOf(bytes) as "utf-8", { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}
