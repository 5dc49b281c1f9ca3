import { type Node, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";
import { shown } from "./check.js";
import { MidiError, reasonOf } from "./errors.js";
import { likelyWord } from "./suggest.js";
import { textOfFile } from "./text-file.js";
import { warn } from "./warn.js";

/** The keys and indexes that lead to a value, such as `["items", 2, "name"]`. */
export type JsonPath = readonly (string | number)[];

/** Plain words for the parser's codes. */
const FAULTS: Readonly<Record<string, string>> = {
  InvalidSymbol: "text must be in double quotes",
  InvalidNumberFormat: "a number is malformed",
  PropertyNameExpected: "a name in double quotes is expected",
  ValueExpected: "a value is expected",
  ColonExpected: "a colon is missing",
  CommaExpected: "a comma is missing before this",
  CloseBraceExpected: "a closing } is missing",
  CloseBracketExpected: "a closing ] is missing",
  EndOfFileExpected: "there is more text after the end",
  UnexpectedEndOfComment: "a comment is not closed",
  UnexpectedEndOfString: "a closing quote is missing",
  UnexpectedEndOfNumber: "a number is cut short",
  InvalidUnicode: "a \\u needs four hexadecimal digits",
  InvalidEscapeCharacter: "a backslash must be written \\\\",
  InvalidCharacter: "text holds a tab or a control character",
};

/** An error that names its line already. */
class LineError extends MidiError {}

/**
 * JSON as people edit it: with comments and trailing commas, in UTF-8 or UTF-16. Every refusal is an
 * `invalid-argument` whose message begins with the line, as in "line 4: a comma is missing before this".
 * Bun's own JSONC parser does not say where a fault is.
 */
export class EditedJson {
  /** Without a byte-order mark. */
  readonly text: string;
  /** `undefined` if there is only space and comments. */
  readonly value: unknown;
  readonly #root: Node | undefined;
  readonly #name: string | undefined;

  /** `name`, such as "The mapping", begins each warning. Without one there are no warnings. */
  constructor(source: string | Uint8Array, name?: string) {
    this.#name = name;
    const text = typeof source === "string" ? source.replace(/^\ufeff/, "") : textOfFile(source);
    if (text === undefined) throw new MidiError("invalid-argument", "it is not Unicode text; save it as UTF-8");
    this.text = text;
    const faults: ParseError[] = [];
    this.#root = parseTree(text, faults, { allowTrailingComma: true, allowEmptyContent: true });
    const [fault] = faults;
    if (fault?.offset === text.length) throw this.#refusal(fault.offset, "the JSON ends too soon");
    if (fault) throw this.#refusal(fault.offset, FAULTS[printParseErrorCode(fault.error)] ?? "this is not JSON");
    this.value = this.#root && this.#valueOf(this.#root);
  }

  /** The line of the value at `path`, from 1. For a missing value, that of the nearest one around it. */
  lineOf(path: JsonPath): number {
    return this.#lineAt(this.#offsetOf(path));
  }

  /** Runs `read`, and adds the line of `path` to what it throws. Calls may nest; the innermost names the line. */
  within<Result>(path: JsonPath, read: () => Result): Result {
    try {
      return read();
    } catch (cause) {
      throw cause instanceof LineError ? cause : this.#refusal(this.#offsetOf(path), reasonOf(cause), cause);
    }
  }

  /** Warns that the field at `path` has no effect. */
  warnOfIgnored(path: JsonPath, advice: string): void {
    if (this.#name)
      warn(`${this.#name} has ${shown(path.at(-1))} on line ${this.lineOf(path)}, which is ignored. ${advice}`);
  }

  /** An object may have fields of its author's own. Those that look like a slip for a `known` one get a warning. */
  warnOfSlips(path: JsonPath, known: readonly string[]): void {
    for (const { children } of nodeAt(this.#root, path)?.children ?? []) {
      const key: string = children![0]!.value;
      const meant = known.includes(key) ? undefined : likelyWord(key, known);
      if (meant) this.warnOfIgnored([...path, key], `Did you mean "${meant}"?`);
    }
  }

  #offsetOf(path: JsonPath): number {
    const node = nodeAt(this.#root, path);
    return node?.offset ?? (path.length > 0 ? this.#offsetOf(path.slice(0, -1)) : 0);
  }

  #lineAt(offset: number): number {
    return this.text.slice(0, offset).split(/\r\n?|\n/).length;
  }

  #refusal(offset: number, reason: string, cause?: unknown): MidiError {
    return new LineError("invalid-argument", `line ${this.#lineAt(offset)}: ${reason}`, { cause });
  }

  #valueOf({ type, value, children = [] }: Node): unknown {
    if (type === "array") return children.map((child) => this.#valueOf(child));
    if (type !== "object") return value;
    const fields = new Map<string, unknown>();
    for (const property of children) {
      const [key, field] = property.children as [Node, Node];
      if (fields.has(key.value) && this.#name) {
        warn(
          `${this.#name} has ${shown(key.value)} again on line ${this.#lineAt(key.offset)}, and only the last one counts`,
        );
      }
      fields.set(key.value, this.#valueOf(field));
    }
    return Object.fromEntries(fields);
  }
}

/** Of a key that is given twice, it finds the last, as that is the one that counts. */
export function nodeAt(root: Node | undefined, path: JsonPath): Node | undefined {
  return path.reduce((node, key) => {
    if (typeof key === "number") return node?.type === "array" ? node.children![key] : undefined;
    const properties = node?.type === "object" ? node.children! : [];
    return properties.findLast(({ children }) => children![0]!.value === key)?.children?.[1];
  }, root);
}
