import { noteNumber } from "../index.js";

/** What a shell's Tab key offers. */
export type Offers = "files" | "sources" | "destinations" | readonly string[];

export interface Flag<Value> {
  readonly help: string;
  /** What help calls its value. A switch has none. */
  readonly placeholder?: string;
  /** What a good value is, for the error about a bad one. */
  readonly expected?: string;
  readonly repeats?: boolean;
  readonly offers?: Offers;
  /** Gives `undefined` for a bad value. */
  read(text: string): Value | undefined;
}

export type Flags = Readonly<Record<string, Flag<unknown>>>;

export type FlagValues<Own extends Flags> = {
  readonly [Name in keyof Own]?: Own[Name] extends Flag<infer Value>
    ? Own[Name] extends { repeats: true }
      ? Value[]
      : Value
    : never;
};

export function toggle(help: string): Flag<boolean> {
  return { help, read: () => true };
}

export function text(placeholder: string, help: string): Flag<string> {
  const read = (given: string): string | undefined => (given.trim() === "" ? undefined : given);
  return { help, placeholder, expected: "some text", read, ...(placeholder === "FILE" && { offers: "files" }) };
}

export function choice<const Choice extends string>(choices: readonly Choice[], help: string): Flag<Choice> {
  return {
    help: `${help}: ${choices.join(", ")}`,
    placeholder: "NAME",
    offers: choices,
    expected: `one of ${choices.join(", ")}`,
    read: (given) => choices.find((known) => known.toLowerCase() === given.toLowerCase()),
  };
}

export function number(placeholder: string, min: number, max: number, help: string): Flag<number> {
  return ranged(/^[-+]?(\d+\.?\d*|\.\d+)$/, "a number", min, max, { help, placeholder });
}

export function integer(placeholder: string, min: number, max: number, help: string): Flag<number> {
  return ranged(/^[-+]?\d+$/, "a whole number", min, max, { help, placeholder });
}

/** Typed in seconds, or with minutes and hours as in `1:30`. Its value is in milliseconds. */
export function position(help: string): Flag<number> {
  const read = (given: string): number | undefined =>
    /^(\d+:){0,2}(\d+\.?\d*|\.\d+)$/.test(given)
      ? given.split(":").reduce((seconds, part) => seconds * 60 + Number(part), 0) * 1000
      : undefined;
  return { help, placeholder: "SECONDS", expected: "a position such as 90 or 1:30", read };
}

/** A note, by name or by number. */
export function pitch(help: string): Flag<number> {
  const read = (given: string): number | undefined => {
    if (/^\d+$/.test(given)) return Number(given) <= 127 ? Number(given) : undefined;
    try {
      return noteNumber(given);
    } catch {
      return undefined;
    }
  };
  return { help, placeholder: "NOTE", expected: "a note such as C4, F#2 or 60", read };
}

export function repeated<Value>(flag: Flag<Value>): Flag<Value> & { readonly repeats: true } {
  return { ...flag, help: `${flag.help}; may be repeated`, repeats: true };
}

function ranged(
  form: RegExp,
  kind: string,
  min: number,
  max: number,
  labels: Pick<Flag<number>, "help" | "placeholder">,
): Flag<number> {
  return {
    ...labels,
    expected: `${kind} ${max === Infinity ? `of at least ${min}` : `from ${min} to ${max}`}`,
    read: (given) => (form.test(given) && Number(given) >= min && Number(given) <= max ? Number(given) : undefined),
  };
}

// Flags that mean the same in every command that has them.
export const backend = choice(["auto", "native", "loopback"], "Which ports to use");
export const json = toggle("Print the result as JSON");
export const jsonLines = toggle("Print one line of JSON for each");
export const textEncoding = text("NAME", "The encoding of the file's text, such as euc-kr");
