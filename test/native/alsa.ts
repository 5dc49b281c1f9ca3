import { readFileSync } from "node:fs";
import { join } from "node:path";
import { until } from "../engine/support";

export const alsaClients = () => readFileSync("/proc/asound/seq/clients", "utf8").match(/^Client +\d+ :/gm).length;

/** Port 0 of the client that has a port with this name. */
export const addressOf = (name) =>
  `${
    readFileSync("/proc/asound/seq/clients", "utf8")
      .split(/^Client +/m)
      .find((client) => client.includes(name))
      .split(" ")[0]
  }:0`;

/** Runs `aseqdump` on a port. Its notes come as "on 0 60" and "off 0 60". */
export async function aseqdump(port = "Midi Through") {
  const child = Bun.spawn(["stdbuf", "-oL", "aseqdump", "-p", port]);
  let text = "";
  (async () => {
    for await (const chunk of child.stdout) text += Buffer.from(chunk);
  })();
  await until(() => text.includes("Source"));
  return {
    text: () => text,
    notes: () => [...text.matchAll(/Note (on|off) +(\d+), note (\d+).*\n/g)].map(([, ...fields]) => fields.join(" ")),
    [Symbol.asyncDispose]: () => child.kill() ?? child.exited,
  };
}

/** Starts fixtures/bare-rtmidi.ts with its ports plugged in. */
export async function bareRtMidi(name: string) {
  const child = Bun.spawn([process.execPath, join(import.meta.dir, "fixtures/bare-rtmidi.ts"), name], {
    stdin: "pipe",
  });
  const replies = child.stdout.getReader();
  const tell = async (command, fields = {}) => {
    child.stdin.write(`${JSON.stringify({ command, ...fields })}\n`);
    await child.stdin.flush();
    return JSON.parse(Buffer.from((await replies.read()).value).toString()).reply;
  };
  await tell("plug");
  return { tell, [Symbol.asyncDispose]: () => child.kill() ?? child.exited };
}

/** A file's notes as `midicsv` reads them, in playing order and in the form of `aseqdump` above. */
export function notesByMidicsv(file: string) {
  return Bun.spawnSync(["midicsv", file])
    .stdout.toString("latin1")
    .split("\n")
    .map((line) => line.split(", "))
    .filter(([, , type]) => type?.startsWith("Note_o"))
    .sort((one, other) => one[1] - other[1])
    .map(
      ([, , type, channel, note, velocity]) =>
        `${type === "Note_on_c" && velocity !== "0" ? "on" : "off"} ${channel} ${note}`,
    );
}
