import { expect, test } from "bun:test";
import { MockTransport } from "../../src/testing";
import { describeTransport } from "../ci/transport/contract";

function withPorts(): MockTransport {
  const transport = new MockTransport();
  transport.addMockSource({ id: "in", name: "Synth" });
  transport.addMockDestination({ id: "out", name: "Synth" });
  return transport;
}

describeTransport("MockTransport", () => {
  const [sender, receiver] = [withPorts(), withPorts()];
  sender.onSend = ({ data }) => receiver.simulateReceive(data, "in");
  const unplug = async () => receiver.removeMockSource("in");
  return { sender, receiver, destinationId: "out", sourceId: "in", flush: async () => {}, unplug };
});

test("sent messages are kept until they are cleared", async () => {
  const transport = withPorts();
  await transport.send([0xf8], "out");
  expect(transport.sentMessages).toEqual([{ data: Uint8Array.of(0xf8), destinationId: "out" }]);
  transport.clearSentMessages();
  expect(transport.sentMessages).toEqual([]);
});

test("a test's own mistakes are named", () => {
  const transport = withPorts();
  expect(() => transport.simulateReceive([0xf8], "typo")).toThrow('No mock source has the id "typo"');
  expect(() => transport.addMockSource({ id: "in", name: "Twin" })).toThrow('The id "in" is taken');
});
