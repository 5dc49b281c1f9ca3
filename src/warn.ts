const said = new Set<string>();

/** For a mistake that a program may make in a loop. `text` must be one of a few. */
export function warnOnce(text: string): void {
  if (!said.has(text)) warn(text);
  said.add(text);
}

/** Prints one line on standard error. Text from files and devices cannot steer the terminal. */
export function warn(text: string): void {
  console.error("%s", `midiloom: ${text}`.replace(/[\p{Cc}\p{Bidi_Control}]/gu, " "));
}
