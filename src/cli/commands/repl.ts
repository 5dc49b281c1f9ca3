import { createInterface, type Interface } from "node:readline";
import { inspect } from "node:util";
import { type Context, defineCommand, Failure } from "../command.js";
import { nativeProblem } from "../endpoints.js";
import { compile, complete, execute, exposeApi } from "../evaluate.js";
import { backend } from "../flags.js";
import { History } from "../history.js";
import { note, print } from "../terminal/print.js";
import { columnsOf, takesColour } from "../terminal/terminal.js";
import { counted, escapeControls } from "../terminal/text.js";

const HISTORY_LINES = 1000;

export const repl = defineCommand({
  name: "repl",
  operands: [],
  summary: "Open a JavaScript shell with an engine",
  details:
    'The engine is midi, and all that "midiloom" and "midiloom/ci" export is in scope. It has await, import, ' +
    "history and Tab completion, and _ is the last result. Ctrl-C stops waiting for a line. Ctrl-D or .exit " +
    "leaves, and releases all notes. Piped input is run line by line.",
  flags: { backend },
  examples: ["repl", "repl < script.js", "repl <<< 'midi.destinations.map((port) => port.name)'"],

  async run(flags, _, context) {
    const midi = await context.openEngine(flags.backend);
    exposeApi({ midi });
    const interactive = process.stdin.isTTY === true && process.stderr.isTTY === true;
    if (interactive) {
      const problem = nativeProblem(midi);
      if (problem) note(`The only port is Loopback, a test port that makes no sound. ${problem}`);
      note("midi is an open engine, and the API is in scope. Ctrl-D leaves. Try:");
      note(`  const out = await midi.openOutput(midi.destinations[0])`);
      note("  out.send(noteOn({ channel: 0, note: 60, velocity: 100 }))");
    }
    const errors = await new Shell(context, interactive).run();
    context.signal.throwIfAborted();
    if (errors > 0 && !interactive) throw new Failure(`The input caused ${counted(errors, "error")}`);
  },
});

class Shell {
  readonly #context: Context;
  readonly #interactive: boolean;
  readonly #lines: Interface;
  /** The lines so far of a statement that is not complete. */
  #unfinished = "";
  #stopWaiting: (() => void) | undefined;
  #errors = 0;
  #closed = false;

  constructor(context: Context, interactive: boolean) {
    const history = interactive ? new History() : undefined;
    this.#context = context;
    this.#interactive = interactive;
    this.#lines = createInterface({
      input: process.stdin,
      output: interactive ? process.stderr : undefined,
      terminal: interactive,
      completer: complete,
      history: history?.read(),
      historySize: HISTORY_LINES,
    });
    this.#lines.on("history", (lines) => history?.write(lines));
    this.#lines.on("SIGINT", () => this.#cancel());
    this.#lines.on("SIGCONT", () => this.#prompt());
    this.#lines.on("close", () => {
      this.#closed = true;
    });
    context.stopper.onCtrlC = interactive ? () => this.#cancel() : undefined;
    void context.stopped.then(() => {
      this.#stopWaiting?.();
      this.#lines.close();
    });
    // A slip in a timer or a listener must not end a performance.
    process.on("uncaughtException", this.#report).on("unhandledRejection", this.#report);
  }

  /** Gives the number of errors. */
  async run(): Promise<number> {
    this.#prompt();
    for await (const line of this.#lines) {
      if (this.#context.signal.aborted || line.trim() === ".exit") break;
      await this.#enter(line).catch(this.#report);
      this.#prompt();
    }
    this.#lines.close();
    if (this.#interactive) note("");
    else if (this.#unfinished) this.#report(new SyntaxError("The input ends in the middle of a statement"));
    return this.#errors;
  }

  async #enter(line: string): Promise<void> {
    const source = `${this.#unfinished}${line}\n`;
    this.#unfinished = "";
    const code = compile(source);
    if (code === undefined) {
      this.#unfinished = source;
      return;
    }
    const cancelled = new Promise<void>((resolve) => {
      this.#stopWaiting = resolve;
    });
    const result = await Promise.race([this.#start(code), cancelled]).finally(() => {
      this.#stopWaiting = undefined;
    });
    // An import gives the whole module, which no one asked to see.
    if (result?.value === undefined || /^\s*import\b\s*[^\s(.][^;]*;?\s*$/.test(source)) return;
    Object.assign(globalThis, { _: result.value });
    const colors = takesColour(process.stdout);
    await print(escapeControls(inspect(result.value, { colors, breakLength: columnsOf(process.stdout) })));
  }

  /** While the code has the thread no key is read, so only a signal from the terminal can break an endless loop. */
  #start(code: string): ReturnType<typeof execute> {
    const { isRaw } = process.stdin;
    if (isRaw) process.stdin.setRawMode(false);
    const running = execute(code);
    if (isRaw) process.stdin.setRawMode(true);
    return running;
  }

  #cancel(): true {
    if (this.#stopWaiting) {
      note("Stopped waiting.");
      this.#stopWaiting();
    } else if (!this.#closed) {
      this.#unfinished = "";
      this.#lines.write("", { ctrl: true, name: "e" });
      this.#lines.write("", { ctrl: true, name: "u" });
      note("(Ctrl-D leaves; midi.panic() silences)");
      this.#prompt();
    }
    return true;
  }

  #prompt(): void {
    if (!this.#interactive || this.#closed) return;
    this.#lines.setPrompt(this.#unfinished ? "...   " : "midi> ");
    this.#lines.prompt();
  }

  readonly #report = (thrown: unknown): void => {
    this.#errors++;
    note(thrown instanceof Error ? `${thrown.name}: ${thrown.message}` : `Thrown: ${inspect(thrown)}`);
  };
}
