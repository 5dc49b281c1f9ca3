import { homedir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { MockTransport } from "../../../src/testing";
import { need } from "../../support/needs";

const program = join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "midiloom/juce/peer");

export const needsJuce = [{ ...need.path(program), what: "JUCE (run test/ci/juce/build)" }];

export const hexOf = (bytes: Uint8Array) => Buffer.from(bytes).toString("hex") || "-";

/** Starts peer.cpp behind a transport. It listens to every one of the `destinations`. */
export function startJuce(destinations = ["JUCE"]) {
  const child = Bun.spawn([program], { stdin: "pipe", stdout: "pipe" });
  const transport = new MockTransport();
  transport.addMockSource({ id: "in", name: "JUCE" });
  for (const name of destinations) transport.addMockDestination({ id: name, name });

  const order = (line: string) => {
    child.stdin.write(`${line}\n`);
    child.stdin.flush();
  };
  transport.onSend = ({ data }) => order(`midi ${hexOf(data)}`);

  /** Every message that JUCE has sent. */
  const said: Uint8Array[] = [];
  const unread: string[] = [];
  let changed = Promise.withResolvers<void>();
  createInterface({ input: Readable.fromWeb(child.stdout) }).on("line", (line) => {
    if (line.startsWith("midi ")) {
      said.push(Buffer.from(line.slice(5), "hex"));
      transport.simulateReceive(said.at(-1)!, "in");
    } else {
      unread.push(line);
      changed.resolve();
      changed = Promise.withResolvers();
    }
  });

  /** The rest of the next line that starts with this word. */
  async function news(word: string): Promise<string> {
    for (;;) {
      const index = unread.findIndex((line) => line.startsWith(`${word} `));
      if (index >= 0) return unread.splice(index, 1)[0]!.slice(word.length + 1);
      await changed.promise;
    }
  }

  function ask(line: string, word: string): Promise<string> {
    order(line);
    return news(word);
  }

  return {
    transport,
    said,
    order,
    news,
    ask,
    async [Symbol.asyncDispose]() {
      transport.onSend = undefined;
      await child.stdin.end();
      await child.exited;
    },
  };
}
