// Wherever a command names a port, a URL connects to it.

import { readFileSync } from "node:fs";
import type { Engine } from "../index.js";
import { textOfFile } from "../text-file.js";
import { type Command, Failure, messageOf, UsageError } from "./command.js";
import { text } from "./flags.js";
import { note, warn } from "./terminal/print.js";

const IS_URL = /^\s*[a-z][a-z\d]*:\/\//i;

/** Loaded only by the commands that use it. */
export const loadNetwork = () => import("../network/index.js");

/** Gives a command that has flags for ports the power to take URLs there. Other commands come back as they are. */
export function takingUrls(command: Command): Command {
  const portFlags = Object.keys(command.flags).filter((name) => {
    const { offers } = command.flags[name]!;
    return offers === "sources" || offers === "destinations";
  });
  if (portFlags.length === 0) return command;
  return {
    ...command,
    flags: { ...command.flags, "secret-file": text("FILE", "For a midi2:// URL: holds the secret, or the password") },
    run(flags, operands, context) {
      const named = portFlags.flatMap((name) => flags[name] ?? []) as string[];
      const urls = [...new Set(named.filter((name) => IS_URL.test(name)))];
      const file = flags["secret-file"] as string | undefined;
      if (file !== undefined && !urls.some(isMidi2)) throw new UsageError("--secret-file is only for a midi2:// URL");
      const secret = file === undefined ? undefined : readSecret(file);
      return command.run(flags, operands, {
        ...context,
        async openEngine(backend) {
          const midi = await context.openEngine(backend);
          // A session's device has its URL for an id, so the command finds it as it would any other port.
          await Promise.all(urls.map((url) => connectTo(midi, url, secret, context.signal)));
          return midi;
        },
      });
    },
  };
}

/** The file's one line, however an editor has saved it. */
export function readSecret(file: string): string {
  let bytes: Uint8Array;
  try {
    bytes = readFileSync(file);
  } catch (thrown) {
    // Its name is not shown: it may be the secret itself, given by mistake.
    throw new Failure(`Cannot read the file that --secret-file names: ${messageOf(thrown)}`);
  }
  const secret = textOfFile(bytes)?.trim();
  if (!secret || /[\r\n]/.test(secret)) throw new Failure(`${file} must hold the secret, as one line of text`);
  return secret;
}

async function connectTo(midi: Engine, url: string, secret: string | undefined, signal: AbortSignal): Promise<void> {
  const { connect } = await loadNetwork();
  const hasUser = /\/\/[^:/]*@/.test(url);
  if (hasUser && isMidi2(url) && secret === undefined)
    throw new UsageError("Give the user's password in --secret-file");
  const credentials = !isMidi2(url) ? {} : hasUser ? { password: secret } : { secret };
  const session = await connect(midi, url, { ...credentials, signal }).catch((thrown) => {
    throw thrown.code === "invalid-argument" ? new UsageError(thrown.message) : thrown;
  });
  session.on("offline", ({ reason }) => session.closed || warn(`${reason}. Trying to reconnect.`));
  session.on("online", () => note(`Connected to ${url} again.`));
}

function isMidi2(url: string): boolean {
  return /^\s*midi2:/i.test(url);
}
