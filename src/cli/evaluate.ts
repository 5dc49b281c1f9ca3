import { resolve } from "node:path";
import { runInThisContext } from "node:vm";
import * as ci from "../ci/index.js";
import * as library from "../index.js";

const UNFINISHED = /end of file|Expected "\*\/"/;
const OPEN_STRING = /Unterminated string/;

/** Its REPL mode makes declarations global, so that they outlast their line and `await` can stand beside them. */
const transpiler = new Bun.Transpiler({ loader: "ts", target: "bun", replMode: true, deadCodeElimination: false });

/** Puts the whole API in scope, and `extras` too. */
export function exposeApi(extras: object): void {
  Object.assign(globalThis, library, ci, extras);
}

/** Gives `undefined` if more lines could complete the source, and throws if it is wrong as it stands. */
export function compile(source: string): string | undefined {
  const compiled = transpile(source);
  if (typeof compiled === "string") return compiled;
  // An open quote and an open template get the same complaint, but only the template can go on in the next line.
  const isOpenTemplate = OPEN_STRING.test(compiled.message) && !OPEN_STRING.test(complaintAbout(`${source}\``));
  if (isOpenTemplate || UNFINISHED.test(compiled.message)) return undefined;
  throw compiled;
}

/** Runs compiled code. The result is boxed, so that a promise is shown rather than waited for. */
export async function execute(code: string): Promise<{ readonly value: unknown }> {
  const boxed = await runInThisContext(code, {
    filename: resolve("repl"),
    breakOnSigint: true,
    importModuleDynamically: importForUser,
  });
  return { value: boxed?.value };
}

/** The names that could finish the dotted path at the end of `line`, and that path, as readline wants them. */
export function complete(line: string): [string[], string] {
  const [path = "", owner = "", start = ""] = /((?:[\w$]+\.)*)([\w$]*)$/.exec(line)!;
  const names = new Set<string>();
  try {
    let object = owner
      .split(".")
      .slice(0, -1)
      .reduce((parent, key) => Reflect.get(Object(parent), key), globalThis);
    for (; object && object !== Object.prototype; object = Object.getPrototypeOf(object)) {
      for (const name of Object.getOwnPropertyNames(object)) names.add(name);
    }
  } catch {
    // A getter on the way threw, so there is nothing to offer.
  }
  const matches = [...names].filter((name) => name.startsWith(start) && /^(?!constructor$)[a-z_$][\w$]*$/i.test(name));
  return [matches.sort().map((name) => owner + name), path];
}

/** From the user's folder, except that "midiloom" is always the copy whose engine is open. */
function importForUser(specifier: string) {
  const from = /^midiloom(\/|$)/.test(specifier) ? import.meta.dir : process.cwd();
  return import(Bun.resolveSync(specifier, from));
}

function transpile(source: string): string | SyntaxError {
  try {
    return transpiler.transformSync(source);
  } catch (thrown) {
    return new SyntaxError((thrown instanceof AggregateError ? thrown.errors[0] : thrown).message);
  }
}

function complaintAbout(source: string): string {
  const compiled = transpile(source);
  return typeof compiled === "string" ? "" : compiled.message;
}
