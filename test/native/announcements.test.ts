import { expect, test } from "bun:test";
import { loadAddon } from "../../workers/midi/backends/native/addon";
import { AlsaAnnouncements } from "../../workers/midi/backends/native/alsa-announcements";
import { readAlsaClients } from "../../workers/midi/backends/native/alsa-graph";
import { collect, until, useEngine } from "../engine/support";
import { describeWith, need } from "../support/needs";
import { bareRtMidi } from "./alsa";

describeWith([need.sequencer()], "ALSA's announcements", () => {
  function listen() {
    const heard = { count: 0 };
    const announcements = new AlsaAnnouncements(() => heard.count++);
    return { heard, announcements, [Symbol.dispose]: () => announcements.close() };
  }

  test("tell of a client that comes and of one that goes, and closing gives ours back", async () => {
    const addon = loadAddon();
    const isListed = () => readAlsaClients().includes('"midiloom"');
    using listener = listen();
    let client: { destroy(): void };
    for (const change of [() => (client = addon.createOutput()), () => client.destroy()]) {
      await Bun.sleep(50);
      listener.heard.count = 0;
      change();
      await until(() => listener.heard.count > 0);
    }
    expect(isListed()).toBe(true);
    listener.announcements.close();
    await until(() => !isListed());
  });

  test("still come after more of them than the sequencer can hold", async () => {
    const addon = loadAddon();
    using listener = listen();
    for (let count = 0; count < 150; count++) addon.createOutput().destroy();
    await until(() => listener.heard.count > 0);
    await Bun.sleep(50);
    listener.heard.count = 0;
    addon.createOutput().destroy();
    await until(() => listener.heard.count > 0);
    expect(listener.announcements.working).toBe(true);
  });

  test("come to a port that no program lists", () => {
    const listing = () => Bun.spawnSync(["aconnect", "--input", "--output"]).stdout.toString();
    const before = listing();
    using _listener = listen();
    expect([listing(), before]).toEqual([before, expect.stringContaining("Midi Through")]);
  });
});

describeWith([need.sequencer()], "an engine that hears announcements", () => {
  const context = useEngine({ backend: "native" });
  /** A quiet engine polls after a minute. */
  const beforeAnyPoll = (condition) => until(condition, undefined, 25_000);
  const quiet = () => Bun.sleep(1200);

  test("sees a port come and go, and hears it again, without a poll", async () => {
    const { midi } = context;
    await using other = await bareRtMidi("Cable");
    await until(() => midi.sources.some(({ name }) => name === "Cable"));
    const input = await midi.openInput("Cable");
    const heard = collect(input);
    await quiet();
    await other.tell("unplug");
    await beforeAnyPoll(() => input.sources[0].offline);
    await quiet();
    await other.tell("plug");
    await beforeAnyPoll(() => !input.sources[0].offline);
    await other.tell("send", { messages: ["c001"], group: 2 });
    await until(() => heard.length > 0);
    expect(heard).toEqual(["c001"]);
  });
});
