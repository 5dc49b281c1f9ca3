import { badArgument, checkChoice, checkInteger, checkText } from "../check.js";
import type { OwnEndpoint } from "../message/ump/endpoint-answers.js";
import { type FunctionBlock, MOST_FUNCTION_BLOCKS, type UmpEndpoint } from "../message/ump/endpoint-description.js";
import { GROUPS } from "../message/ump/packet.js";
import { displayNameOf, type Node } from "./model/node.js";
import { checkOptions } from "./options.js";

/** A run of a MIDI 2.0 endpoint's groups that has one purpose. */
export interface FunctionBlockInit {
  readonly name: string;
  /** 0 unless given. */
  readonly firstGroup?: number;
  /** How many; 1 unless given. */
  readonly groups?: number;
  /** As the block sees it; `"both"` unless given. */
  readonly direction?: "receives" | "sends" | "both";
}

export function checkFunctionBlocks(blocks: readonly FunctionBlockInit[]): FunctionBlock[] {
  if (!Array.isArray(blocks) || blocks.length > MOST_FUNCTION_BLOCKS) {
    throw badArgument("functionBlocks", `an array of at most ${MOST_FUNCTION_BLOCKS} blocks`, blocks);
  }
  return blocks.map((init: FunctionBlockInit, block) => {
    checkOptions("A function block", init, { name: true, firstGroup: true, groups: true, direction: true });
    const firstGroup = checkInteger("firstGroup", init.firstGroup ?? 0, 0, GROUPS - 1);
    const direction = checkChoice("direction", init.direction ?? "both", ["receives", "sends", "both"]);
    return {
      block,
      active: true,
      direction,
      hint: direction,
      midi1Port: "no",
      firstGroup,
      groups: checkInteger("groups", init.groups ?? 1, 1, GROUPS - firstGroup),
      ciVersion: 0,
      sysex8Streams: 0,
      name: checkText("The name of a function block", init.name),
    };
  });
}

/** What the app says of itself at `node`. Without blocks of its own it has one, for all groups. */
export function ownEndpoint(node: Node, functionBlocks?: readonly FunctionBlock[]): OwnEndpoint {
  const name = displayNameOf(node);
  return {
    name,
    productInstanceId: node.id,
    protocol: "midi2",
    functionBlocks: functionBlocks ?? checkFunctionBlocks([{ name, groups: GROUPS }]),
  };
}

export function describeOwn(own: OwnEndpoint): UmpEndpoint {
  return { umpVersion: "1.1", protocols: [own.protocol], ...own };
}
