import { printable } from "../terminal/text.js";

export const INK = { text: "#1f2328", faint: "#59636e", grid: "#e4e7eb", data: "#0969da", lost: "#cf222e" };

/** A whole picture, on white so that it reads on a dark page too. */
export function picture(title: string, width: number, height: number, elements: readonly string[]): string {
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"` +
      ` font-family="sans-serif" font-size="12" fill="${INK.faint}">`,
    `<title>${escaped(title)}</title>`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    ...elements,
    "</svg>\n",
  ].join("\n");
}

export function heading(x: number, y: number, content: string): string {
  return text(x, y, content, `font-size="16" font-weight="bold" fill="${INK.text}"`);
}

export function text(x: number, y: number, content: string, attributes = ""): string {
  return `<text x="${x}" y="${y}" ${attributes}>${escaped(content)}</text>`;
}

export function line(path: string, colour: string): string {
  return `<path d="${path}" stroke="${colour}"/>`;
}

/** Names come from files and devices, and must stay text. XML has no way to write the last two code points. */
function escaped(content: string): string {
  return Bun.escapeHTML(printable(content).toWellFormed()).replace(/[\ufffe\uffff]/g, "");
}
