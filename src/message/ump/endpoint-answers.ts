import { ump } from "./constructors.js";
import { ALL_BLOCKS, Asked, AskedOfBlock, type FunctionBlock } from "./endpoint-description.js";
import { layoutOf } from "./layouts.js";
import type { UmpMessage } from "./message.js";
import type { Protocol } from "./packet.js";

/** What one of our own endpoints says of itself. */
export interface OwnEndpoint {
  readonly name: string;
  readonly productInstanceId: string;
  readonly protocol: Protocol;
  readonly functionBlocks: readonly FunctionBlock[];
}

/** 7D is the id for what has no manufacturer's id of its own. */
const IDENTITY = ump.deviceIdentity({ manufacturer: [0x7d, 0, 0], family: 0, model: 0, revision: [0, 0, 0, 0] });

/**
 * The replies that a stream message calls for; none for any other. The endpoint keeps to its one protocol, and a
 * request for another is answered with a notice that says so.
 */
export function answersTo(message: UmpMessage, endpoint: OwnEndpoint): UmpMessage[] {
  const { protocol, functionBlocks } = endpoint;
  const notice = ump.configurationNotice({ protocol });
  if (message.type === "configurationRequest") return [notice];
  if (message.type === "endpointDiscovery") {
    const offers = { midi1: protocol === "midi1", midi2: protocol === "midi2" };
    return asked(message.filter, [
      [Asked.info, ump.endpointInfo({ staticBlocks: true, blocks: functionBlocks.length, ...offers })],
      [Asked.identity, IDENTITY],
      [Asked.name, ump.endpointName({ text: fitted("endpointName", endpoint.name) })],
      [
        Asked.productInstanceId,
        ump.productInstanceId({ text: fitted("productInstanceId", endpoint.productInstanceId) }),
      ],
      [Asked.configuration, notice],
    ]);
  }
  if (message.type !== "functionBlockDiscovery") return [];
  return functionBlocks
    .filter(({ block }) => message.block === ALL_BLOCKS || message.block === block)
    .flatMap(({ name = "", ...info }) =>
      asked(message.filter, [
        [AskedOfBlock.info, ump.functionBlockInfo(info)],
        [AskedOfBlock.name, ump.functionBlockName({ block: info.block, text: fitted("functionBlockName", name) })],
      ]),
    );
}

function asked(filter: number, answers: readonly (readonly [bit: number, answer: UmpMessage])[]): UmpMessage[] {
  return answers.filter(([bit]) => (filter & bit) !== 0).map(([, answer]) => answer);
}

/** As many whole characters of `text` as a message of that type can hold. */
function fitted(type: UmpMessage["type"], text: string): string {
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(layoutOf(type)!.long!.maxBytes)).read);
}
