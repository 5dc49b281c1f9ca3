import { expect, test } from "bun:test";
import { decodeUmp, encodeUmp, UmpAssembler, ump } from "../../src";
import { isDiscovery } from "../../src/message/ump/packet";
import { Negotiation } from "../../workers/midi/backends/network/midi2/negotiation";

function endpoint({ midiProtocol = "midi2", productId = "other" } = {}) {
  const said = [];
  const config = { name: "Stage", productId: "midiloom-1", midiProtocol };
  const negotiation = new Negotiation(config, { productId }, (words) => said.push(...decodeUmp(words)));
  /** Returns the answers. */
  const hear = (...messages) => {
    for (const message of messages) negotiation.receive(encodeUmp(message), 0);
    return said.splice(0);
  };
  return { negotiation, hear };
}

const info = (midi1, midi2) => ump.endpointInfo({ midi1, midi2, blocks: 0 });
const notice = (protocol) => ump.configurationNotice({ protocol });
const request = (protocol) => ump.configurationRequest({ protocol });

test("discovery is answered with the session's identity, both protocols, and one block of all groups", () => {
  const assembler = new UmpAssembler();
  const answers = endpoint().hear(ump.endpointDiscovery(), ump.functionBlockDiscovery());
  expect(answers.flatMap((answer) => assembler.feed(answer) ?? [])).toMatchObject([
    { type: "endpointInfo", midi1: true, midi2: true, blocks: 1 },
    { type: "deviceIdentity" },
    { type: "endpointName", text: "Stage" },
    { type: "productInstanceId", text: "midiloom-1" },
    { type: "configurationNotice", protocol: "midi2" },
    { type: "functionBlockInfo", firstGroup: 0, groups: 16, direction: "both" },
    { type: "functionBlockName", text: "Stage" },
  ]);
});

test.each([
  ["says nothing", {}, [], [], undefined],
  ["has only MIDI 1.0", {}, [info(true, false), notice("midi1")], [], "midi1"],
  ["uses MIDI 2.0", {}, [info(true, true), notice("midi2")], [], "midi2"],
  [
    "could use MIDI 2.0, and does",
    {},
    [info(true, true), notice("midi1"), notice("midi2")],
    [request("midi2")],
    "midi2",
  ],
  ["could, but will not", {}, [info(true, true), notice("midi1"), notice("midi1")], [request("midi2")], "midi1"],
  ["asks for MIDI 1.0", {}, [request("midi1"), info(true, true), notice("midi2")], [notice("midi1")], "midi1"],
  ["is a midiloom", { productId: "midiloom-2" }, [info(true, true), notice("midi2")], [], undefined],
  ["asks for what we do not offer", { midiProtocol: "midi1" }, [request("midi2")], [notice("midi1")], "midi1"],
  [
    "uses what we do not offer",
    { midiProtocol: "midi1" },
    [info(true, true), notice("midi2")],
    [request("midi1")],
    "midi1",
  ],
])("a peer that %s", (_, options, messages, answers, translation) => {
  const { negotiation, hear } = endpoint(options);
  expect([hear(...messages), negotiation.translation]).toEqual([answers, translation]);
});

test("the app hears answers only once it has asked, and never questions", () => {
  const { negotiation } = endpoint();
  const passes = () =>
    [notice("midi2"), ump.endpointDiscovery()].map((message) => negotiation.receive(encodeUmp(message), 0));
  expect(passes()).toEqual([false, false]);
  negotiation.appAsked();
  expect(passes()).toEqual([true, false]);
  expect(isDiscovery(encodeUmp(ump.startOfClip())[0])).toBe(false);
});
