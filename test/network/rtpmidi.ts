// npm's rtpmidi, kept to loopback. `test/network/install-rtpmidi` installs it.
import { once } from "node:events";
import { join } from "node:path";

export const rtpmidiFolder = join(import.meta.dir, "../../node_modules/.cache/peers/node_modules/rtpmidi");

export async function startRtpmidi(name = "rtpmidi") {
  require(join(rtpmidiFolder, "src/logger")).silent = true;
  const Session = require(join(rtpmidiFolder, "src/Session"));
  for (;;) {
    const port = 20_000 + 2 * Math.floor(Math.random() * 5000);
    const session = new Session(port, name, name, 0x1122_3344, false);
    const channels = [session.controlChannel, session.messageChannel];
    // Its own `start` would bind every address.
    for (const [index, channel] of channels.entries()) channel.bind(port + index, "127.0.0.1");
    if (await once(session, "ready").catch(() => false)) {
      return Object.assign(session, {
        send: (bytes: number[]) => session.sendMessage(session.startTime + session.now(), bytes),
        /** It sends nothing until a clock exchange of its own has ended. */
        canSend: () => session.getStreams().some(({ latency }: { latency: number | null }) => latency !== null),
        [Symbol.asyncDispose]: () => new Promise<void>((resolve) => session.end(resolve)),
      });
    }
    session.on("error", () => {});
    for (const channel of channels) channel.close();
  }
}
