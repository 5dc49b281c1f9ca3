import { expect, spyOn, test } from "bun:test";
import { bytesUntilMarker, MARKER, NOTE_ON, nextStateChange, openRig, thrownBy } from "./rig";

test("open and close each fire one statechange on the port and one on the access, before they resolve", async () => {
  await using rig = await openRig();
  const { input, access } = rig;
  const log: string[] = [];
  input.onstatechange = ({ port }) => log.push(`port ${port.connection}`);
  access.addEventListener("statechange", ({ port }) => log.push(`access ${port.connection}`));
  expect(await Promise.all([input.open(), input.open()])).toEqual([input, input]);
  expect(log.splice(0)).toEqual(["port open", "access open"]);
  expect(await Promise.all([input.close(), input.close()])).toEqual([input, input]);
  expect(log).toEqual(["port closed", "access closed"]);
});

test("calls that are not awaited take effect in order", async () => {
  await using rig = await openRig();
  const log: string[] = [];
  rig.output.onstatechange = ({ port }) => log.push(port.connection);
  await Promise.all([rig.output.open(), rig.output.close(), rig.output.open()]);
  expect(log).toEqual(["open", "closed", "open"]);
});

test("a handler, a listener and a send each open the port", async () => {
  await using rig = await openRig();
  const ports = [rig.input, rig.synth.input, rig.output];
  rig.input.onmidimessage = () => {};
  rig.synth.input.addEventListener("midimessage", () => {});
  rig.output.send(MARKER);
  await Promise.all(ports.map(nextStateChange));
  expect(ports.map(({ connection }) => connection)).toEqual(["open", "open", "open"]);
});

test("a null handler and a statechange listener open nothing", async () => {
  await using rig = await openRig();
  let changes = 0;
  rig.input.onmidimessage = null;
  rig.input.addEventListener("statechange", () => changes++);
  await rig.input.close();
  expect(changes).toBe(0);
});

test("a handler attribute keeps its place when replaced, gets the port as this, and can be removed", async () => {
  await using rig = await openRig();
  const { output } = rig;
  const log: unknown[] = [];
  output.onstatechange = () => log.push("replaced");
  output.addEventListener("statechange", () => log.push("listener"));
  output.onstatechange = function (this: unknown) {
    log.push(this === output);
  };
  await output.open();
  output.onstatechange = null;
  await output.close();
  expect(log).toEqual([true, "listener", "listener"]);
  expect(output.onstatechange).toBeNull();
});

test("open ports are pending while unplugged, and work again by the time of the next statechange", async () => {
  await using rig = await openRig();
  const { input, output } = rig.synth;
  const received = bytesUntilMarker(input);
  await Promise.all([input.open(), output.open()]);
  const log: string[] = [];
  input.onstatechange = ({ port }) => log.push(`${port.state} ${port.connection}`);
  for (const plugged of [false, true]) {
    rig.plug(plugged);
    await Promise.all([input, output].map(nextStateChange));
  }
  expect(log).toEqual(["disconnected pending", "connected open"]);
  output.send([...NOTE_ON, ...MARKER]);
  expect(await received).toEqual([NOTE_ON]);
});

test("opening an unplugged port makes it pending, and it can be closed from there", async () => {
  await using rig = await openRig();
  const { output } = rig.synth;
  rig.plug(false);
  expect((await output.open()).connection).toBe("pending");
  expect(thrownBy(() => output.send(NOTE_ON))).toMatchObject({ name: "InvalidStateError" });
  output.clear();
  expect((await output.close()).connection).toBe("closed");
});

test("a pending input hears a source that is made again with the same id", async () => {
  await using rig = await openRig();
  const first = await rig.engine.createSource("Keys", { id: "keys" });
  const input = rig.access.inputs.get("keys")!;
  const received = bytesUntilMarker(input);
  await input.open();
  await first.close();
  expect((await input.open()).connection).toBe("pending");
  const second = await rig.engine.createSource("Keys", { id: "keys" });
  expect((await input.open()).connection).toBe("open");
  second.send([...NOTE_ON, ...MARKER]);
  expect(await received).toEqual([NOTE_ON]);
});

test("a listener is added once, may be an object, and can be removed", async () => {
  await using rig = await openRig();
  const listener = {
    calls: 0,
    handleEvent() {
      this.calls++;
    },
  };
  rig.output.addEventListener("statechange", listener);
  rig.output.addEventListener("statechange", listener);
  await rig.output.open();
  rig.output.removeEventListener("statechange", listener);
  await rig.output.close();
  expect(listener.calls).toBe(1);
});

test("a listener that throws or rejects is printed, and disturbs no other", async () => {
  await using rig = await openRig();
  using printed = spyOn(console, "error").mockImplementation(() => {});
  rig.input.onmidimessage = () => Promise.reject("rejected");
  rig.input.addEventListener("midimessage", () => {
    throw "thrown";
  });
  const received = bytesUntilMarker(rig.input);
  await rig.input.open();
  rig.output.send([...NOTE_ON, ...MARKER]);
  expect(await received).toEqual([NOTE_ON]);
  await rig.input.close();
  expect(printed.mock.calls.map(([, thrown]) => thrown).sort()).toEqual(["rejected", "rejected", "thrown", "thrown"]);
});
