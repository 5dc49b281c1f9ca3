import { expect, test } from "bun:test";
import { Framer } from "../../../src/message/framer";
import { wordToBytes } from "../../../src/message/word";
import { blockUntil, hex, sysexOf, until } from "../../engine/support";

export function listAll(backend) {
  const steps = backend.list();
  for (let step = steps.next(); ; step = steps.next()) if (step.done) return step.value;
}

/**
 * What every backend must do, shown on a port whose destination is wired to its source.
 * With `opensOnce`, the system lets only one reader have a port at a time.
 */
export function backendContract(open: () => Promise<unknown> | unknown, { opensOnce = false } = {}) {
  async function setUp() {
    const backend = await open();
    const [source, destination] = ["source", "destination"].map((direction) =>
      listAll(backend).find((port) => port.looped && port.direction === direction),
    );
    const listen = () => {
      const heard = [];
      const framer = new Framer({
        short: (word) => heard.push(hex(wordToBytes(word))),
        sysex: (bytes, length) => heard.push(hex(bytes.subarray(0, length))),
      });
      return { heard, input: backend.openInput(source, (bytes, length) => framer.push(bytes, length)) };
    };
    const { heard, input } = listen();
    const output = backend.openOutput(destination);
    const write = (bytes) => {
      blockUntil(() => !output.busy?.());
      output.write(Uint8Array.from([...bytes, 0x55]), bytes.length, undefined);
    };
    const close = () => [input, output, backend].map((part) => part.close());
    return { backend, source, destination, heard, listen, input, output, write, [Symbol.dispose]: close };
  }

  test("a source and a destination that belong together share a device and an entity; opening adds no port", async () => {
    using wire = await setUp();
    expect(wire.source.device).toEqual(wire.destination.device);
    expect(listAll(wire.backend).filter(({ name }) => name.includes("RtMidi"))).toEqual([]);
    expect([wire.source, wire.destination].map((port) => wire.backend.isConnected(port))).toEqual([true, true]);
  });

  test("every kind of short message arrives, in order", async () => {
    using wire = await setUp();
    const messages = "803c00 903c64 a13c10 b20701 c305 d420 e50040 f112 f20102 f303 f6 f8 fa fb fc fe ff".split(" ");
    for (const message of messages) wire.write(Buffer.from(message, "hex"));
    await until(() => wire.heard.length === messages.length);
    expect(wire.heard).toEqual(messages);
  });

  test("a SysEx written in pieces arrives whole, with a clock between them, and can be ended early", async () => {
    using wire = await setUp();
    const size = wire.output.sysexPieceBytes;
    const dump = sysexOf(2 * size + 5);
    for (const piece of [dump.subarray(0, size), [0xf8], dump.subarray(size, 2 * size), dump.subarray(2 * size)])
      wire.write(piece);
    for (const piece of [dump.subarray(0, size), [0xf7]]) wire.write(piece);
    await until(() => wire.heard.length === 3);
    expect(wire.heard).toEqual(["f8", hex(dump), `${hex(dump.subarray(0, size))}f7`]);
  });

  test("a closed input hears no more, and its port can be opened again", async () => {
    using wire = await setUp();
    wire.input.close();
    const second = wire.listen();
    wire.write([0xfa]);
    await until(() => second.heard.length === 1);
    second.input.close();
    expect([wire.heard, second.heard]).toEqual([[], ["fa"]]);
  });

  if (opensOnce) return;

  test("of two inputs on one port, each hears all until it is closed", async () => {
    using wire = await setUp();
    const second = wire.listen();
    wire.write([0xfa]);
    await until(() => second.heard.length === 1);
    second.input.close();
    wire.write([0xfc]);
    await until(() => wire.heard.length === 2);
    expect(second.heard).toEqual(["fa"]);
  });
}
