import { takesColour } from "./terminal.js";

/** One for each channel, of middle brightness, so that all show on white and on black. The drums are grey. */
const COLOURS = (
  "#2f7fe0 #e8710a #1ea446 #e0364d #9a5fe0 #10a5b5 #d9489f #b39500 " +
  "#a56a3a #808890 #6a6ff0 #7fa818 #e86f61 #2a9d83 #b84fd0 #5b93b8"
).split(" ");

export function colourOf(channel: number): string {
  return COLOURS[channel]!;
}

export function inChannelColour(stream: NodeJS.WriteStream, channel: number, text: string): string {
  return takesColour(stream) ? `${Bun.color(colourOf(channel), "ansi-256")}${text}\x1b[39m` : text;
}
