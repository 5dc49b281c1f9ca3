// These need no device and no stand-in, so they also run on macOS itself.
import { expect, test } from "bun:test";
import { openEngine } from "../../src";
import { collect, hex, sysexOf, until } from "../engine/support";

const open = () => openEngine({ backend: "native", stallMs: Infinity });
const named = (ports, wanted) => ports.filter(({ name }) => name === wanted);
const messages = [[0x90, 60, 100], [0xf8], sysexOf(3000), [0x80, 60, 0]];

test("a virtual source keeps its name beyond ASCII, is listed once, is software, and can be read", async () => {
  await using one = await open();
  await using other = await open();
  const source = await one.createSource("Flügel 鍵盤");
  await until(() => named(other.sources, "Flügel 鍵盤").length > 0);
  const heard = collect(await other.openInput("Flügel 鍵盤"));
  for (const message of messages) source.send(message);
  await until(() => heard.length === messages.length);
  await one.restart();
  expect(heard).toEqual(messages.map(hex));
  expect(one.sources.filter(({ name }) => name.startsWith("Fl")).length).toBe(1);
  expect(named(other.sources, "Flügel 鍵盤")[0].getProperty("maxSysexBytesPerSecond")).toBe(50_000);
});

test("a virtual destination can be written, and leaves with its engine", async () => {
  await using one = await open();
  await using other = await open();
  const heard = collect(await one.createDestination("Flügel 鍵盤"));
  await until(() => named(other.destinations, "Flügel 鍵盤").length > 0);
  const output = await other.openOutput("Flügel 鍵盤");
  for (const message of messages) output.send(message);
  await until(() => heard.length === messages.length);
  expect(heard).toEqual(messages.map(hex));
  await one.close();
  await until(() => named(other.destinations, "Flügel 鍵盤").length === 0);
});
