// Changes to JSON text that leave the rest of it as it was. The parser's own `modify` drops or moves comments.
import { createScanner, type Node, parseTree } from "jsonc-parser";
import { type JsonPath, nodeAt } from "../../edited-json.js";

/** Replaces the value at `path`, or adds it and whatever is missing on the way. An index past the end appends. */
export function withValue(text: string, path: JsonPath, value: unknown): string {
  const root = parseTree(text);
  const node = nodeAt(root, path);
  if (node) return splice(text, node.offset, node.length, formatted(text, value, indentAt(text, node.offset)));
  const [parentPath, key] = [path.slice(0, -1), path.at(-1)];
  if (key === undefined) return `${text.trim() && text.trimEnd() + newlineOf(text)}${formatted(text, value, "")}\n`;
  const parent = nodeAt(root, parentPath);
  if (!parent) return withValue(text, parentPath, typeof key === "number" ? [value] : { [key]: value });
  return appended(text, parent, typeof key === "number" ? "" : `${JSON.stringify(key)}: `, value);
}

/** Removes the value at `path`, with its key and its comma. */
export function withoutValue(text: string, path: JsonPath): string {
  const node = nodeAt(parseTree(text), path);
  if (!node?.parent) return text;
  const entry = node.parent.type === "property" ? node.parent : node;
  const siblings = entry.parent!.children!;
  const before = siblings[siblings.indexOf(entry) - 1];
  const comma = commaAfter(text, entry) ?? (before && commaAfter(text, before));
  const blanked = comma === undefined ? text : splice(text, comma, 1, "");
  const offset = comma !== undefined && comma < entry.offset ? entry.offset - 1 : entry.offset;
  const [head, tail] = [blanked.slice(0, offset), blanked.slice(offset + entry.length)];
  const result = /^[ \t]*\r?\n/.test(tail) ? head.trimEnd() + tail.replace(/^[ \t]+/, "") : head + tail;
  // A key may have been given twice.
  return entry === node ? result : withoutValue(result, path);
}

function appended(text: string, parent: Node, label: string, value: unknown): string {
  const last = parent.children!.at(-1);
  const outer = indentAt(text, parent.offset);
  const lastIndent = last ? indentAt(text, last.offset) : outer;
  const indent = lastIndent === outer ? `${outer}  ` : lastIndent;
  const newline = newlineOf(text);
  const closer = parent.offset + parent.length - 1;
  // After any comment that follows the last entry.
  const at = text.slice(0, closer).trimEnd().length;
  const hasTrailingComma = last !== undefined && commaAfter(text, last) !== undefined;
  const entry = `${newline}${indent}${label}${formatted(text, value, indent)}${hasTrailingComma ? "," : ""}`;
  const result = splice(text, at, closer - at, entry + newline + outer);
  return last && !hasTrailingComma ? splice(result, last.offset + last.length, 0, ",") : result;
}

function commaAfter(text: string, { offset, length }: Node): number | undefined {
  const scanner = createScanner(text, true);
  scanner.setPosition(offset + length);
  scanner.scan();
  return text[scanner.getTokenOffset()] === "," ? scanner.getTokenOffset() : undefined;
}

function formatted(text: string, value: unknown, indent: string): string {
  return JSON.stringify(value, null, 2).replaceAll("\n", newlineOf(text) + indent);
}

function indentAt(text: string, offset: number): string {
  return /^[ \t]*/.exec(text.slice(text.lastIndexOf("\n", offset) + 1, offset))![0];
}

function newlineOf(text: string): string {
  return text.includes("\r\n") ? "\r\n" : "\n";
}

function splice(text: string, offset: number, length: number, inserted: string): string {
  return text.slice(0, offset) + inserted + text.slice(offset + length);
}
