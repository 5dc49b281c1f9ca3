import { expect, test } from "bun:test";
import { connect, listen } from "../../src/network";
import { collect, hex, until, useEngine } from "../engine/support";
import { describeWith, need } from "../support/needs";
import { rtpmidiFolder, startRtpmidi } from "./rtpmidi";

const MESSAGES = ["903c64", "b00740", "c005", "e00102", "f8", `f07d${"01".repeat(300)}f7`, "803c00"];

describeWith([need.path(rtpmidiFolder)], "npm's rtpmidi", () => {
  const context = useEngine();

  async function exchange(peer, session) {
    const theirs = [];
    peer.on("message", (_, bytes) => theirs.push(hex(bytes)));
    const ours = collect(await context.midi.openInput(session.source));
    const output = await context.midi.openOutput(session.destination);
    await until(peer.canSend);
    for (const [index, message] of MESSAGES.entries()) {
      output.send(Buffer.from(message, "hex"));
      peer.send([...Buffer.from(message, "hex")]);
      await until(() => ours.length > index && theirs.length > index);
    }
    expect([ours, theirs]).toEqual([MESSAGES, MESSAGES]);
    expect([session.peer.name, session.stats().lost]).toEqual(["rtpmidi", 0]);
  }

  test("takes our invitation, our messages and our goodbye", async () => {
    await using peer = await startRtpmidi();
    const session = await connect(context.midi, `rtp://127.0.0.1:${peer.port}`, { timeoutMs: 60_000 });
    await exchange(peer, session);
    await session.close();
    await until(() => peer.streams.length === 0);
  });

  test("invites us, and its note ends when it leaves", async () => {
    await using peer = await startRtpmidi();
    const host = await listen(context.midi, {
      protocol: "rtp",
      address: "127.0.0.1",
      port: 0,
      accept: "anyone",
      timeoutMs: 60_000,
    });
    peer.connect({ address: "127.0.0.1", port: host.port });
    await until(() => host.sessions.length > 0);
    const [session] = host.sessions;
    await exchange(peer, session);
    const heard = collect(await context.midi.openInput(session.source));
    peer.send([0x90, 70, 1]);
    await until(() => heard.length > 0);
    await peer[Symbol.asyncDispose]();
    await until(() => session.closed);
    expect(heard).toEqual(["904601", "804600"]);
  });
});
