/** Prints one line on standard error. Text from files and devices cannot steer the terminal. */
export function warn(text: string): void {
  console.error("%s", `midiloom: ${text}`.replace(/[\p{Cc}\p{Bidi_Control}]/gu, " "));
}
