import { expect, test } from "bun:test";
import { decodeUmp, encodeUmp, ump } from "../../../src";
import { answersTo } from "../../../src/message/ump/endpoint-answers";
import { EndpointInquiry } from "../../../src/message/ump/endpoint-inquiry";
import { hexWords, words } from "./support";

const { type: _, ...block } = ump.functionBlockInfo({ block: 0, direction: "both", firstGroup: 0, groups: 16 });
const synth = { name: "Synth", productInstanceId: "42", protocol: "midi2", functionBlocks: [{ ...block, name: "A" }] };
const answer = (hex, endpoint = synth) => hexWords(encodeUmp(answersTo(decodeUmp(words(hex))[0], endpoint)));
const feed = (inquiry, messages) => decodeUmp(encodeUmp(messages)).flatMap((message) => inquiry.feed(message));

test.each([
  ["info", "F0000101 00000001 0 0", "F0010101 81000200 00000000 00000000"],
  ["name", "F0000101 00000004 0 0", "F0035379 6E746800 00000000 00000000"],
  ["nothing", "F0000101 00000000 0 0", ""],
  ["another protocol", "F0050103 0 0 0", "F0060200 00000000 00000000 00000000"],
  ["all blocks' info", "F010FF01 0 0 0", "F0118003 00100000 00000000 00000000"],
  ["a block's name", "F0100002 0 0 0", "F0120041 00000000 00000000 00000000"],
  ["a block that is not there", "F0100103 0 0 0", ""],
])("asking for %s gets just that", (_, question, expected) => expect(answer(question)).toBe(expected));

test("an inquiry learns all that an endpoint tells, with a long name cut between characters", () => {
  const inquiry = new EndpointInquiry();
  const endpoint = { ...synth, name: "音".repeat(40) };
  for (let asked = [inquiry.question]; asked.length > 0; ) {
    asked = feed(
      inquiry,
      asked.flatMap((question) => answersTo(question, endpoint)),
    );
  }
  expect(inquiry.endpoint).toEqual({
    ...synth,
    name: "音".repeat(32),
    umpVersion: "1.1",
    protocols: ["midi2"],
    identity: { manufacturer: [0x7d, 0, 0], family: 0, model: 0, revision: [0, 0, 0, 0] },
  });
});

test("an endpoint that could use MIDI 2.0 is asked to, once, and its notice is the truth", () => {
  const inquiry = new EndpointInquiry();
  const stillMidi1 = ump.configurationNotice({ protocol: "midi1" });
  expect(feed(inquiry, [stillMidi1])).toEqual([]);
  expect(inquiry.endpoint).toBeUndefined();
  expect(feed(inquiry, [ump.endpointInfo({ blocks: 0, midi1: true, midi2: true }), stillMidi1])).toEqual([
    ump.configurationRequest({ protocol: "midi2" }),
  ]);
  expect(inquiry.endpoint.protocol).toBe("midi1");
});

test("a block may change later, unasked", () => {
  const inquiry = new EndpointInquiry();
  feed(inquiry, [ump.endpointInfo({ blocks: 1, midi2: true }), ump.functionBlockInfo(block)]);
  feed(inquiry, [ump.functionBlockInfo({ ...block, active: false }), ump.functionBlockInfo({ ...block, block: 5 })]);
  expect(inquiry.endpoint.functionBlocks).toEqual([{ ...block, active: false }]);
});
